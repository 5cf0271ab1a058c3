#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "geometry/sparse/sparse_kernel.h"

namespace wbary {

/// The kernels of a rank's agents on one level. Agents with the same cost share the geometry's own
/// kernel, and each may have a sparse one in its place.
class AgentKernels {
 public:
  /// How sparse kernels are built.
  struct Sparsity {
    double depth;       ///< In nats.
    double most_bytes;  ///< For one agent's.
    double power;       ///< As in a ScalingJob.
  };

  explicit AgentKernels(int threads) : threads_(threads) {}

  /// The next agent, whose regularization is `reg_factor` times the stage's.
  void add(GeometryPtr geometry, double reg_factor);
  void set_source(std::size_t slot, ConstValues mass);
  void drop_sources();
  /// Drops the sparse kernels if it is new.
  void set_reg(double reg);

  double reg() const { return reg_; }
  const Geometry& geometry(std::size_t slot) const { return *slots_[slot].geometry; }
  const Source& source(std::size_t slot) const { return slots_[slot].source; }
  /// Whether one pass over a kernel can serve both.
  bool are_alike(std::size_t a, std::size_t b) const {
    return slots_[a].shared == slots_[b].shared;
  }
  std::size_t batch(std::size_t slot) const { return slots_[slot].shared->kernel->batch(); }
  /// The geometry's own. Any thread may ask for it.
  const Kernel& whole(std::size_t slot) const;
  /// Null if the agent has none.
  const SparseKernel* sparse(std::size_t slot) const {
    return slots_[slot].sparse ? &*slots_[slot].sparse : nullptr;
  }

  void drop_sparse(std::size_t slot);
  /// Builds those that have been dropped, wherever they pay. If that is abandoned, some stay so.
  void build_sparse(const Rows& anchors, const Sparsity& sparsity);

  /// Calls `body(geometry, slots)` for a few of these agents at a time, which have the same cost.
  void for_each_group(std::span<const std::size_t> slots,
                      FunctionRef<void(const Geometry&, std::span<const std::size_t>)> body) const;

 private:
  struct Shared {
    std::unique_ptr<Kernel> kernel;
    std::atomic<double> reg = 0;  ///< It is set only when the kernel is needed.
  };
  struct Slot {
    GeometryPtr geometry;
    double reg_factor;
    Shared* shared;
    Source source{};
    std::optional<SparseKernel> sparse{};
    bool is_dropped = true;
  };

  int threads_;
  double reg_ = 0;
  double bytes_ = 0;
  std::map<std::pair<const Geometry*, double>, Shared> shared_;
  std::vector<Slot> slots_;
  mutable std::mutex mutex_;
};

}  // namespace wbary
