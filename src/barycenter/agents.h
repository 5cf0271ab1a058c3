#pragma once

#include <map>
#include <memory>
#include <vector>

#include "barycenter/setup.h"
#include "base/parallel.h"
#include "transport/momentum.h"

namespace wbary {

/// The agents of this rank: their iterates, gradients and scratch. Nothing here communicates.
class Agents {
 public:
  explicit Agents(const Setup& setup);

  std::size_t size() const { return x_.size(); }
  /// The threads that `for_each` uses.
  std::size_t team() const { return workspaces_.size(); }
  /// Calls `body(slot, thread)` for every agent.
  template <class Body>
  void for_each(const Body& body) const {
    parallel_for(static_cast<int>(team()), size(), body);
  }
  /// A vector that belongs to a thread until the next `evaluate`.
  Values scratch(std::size_t thread) const { return scratch_[thread * batch_]; }
  Workspace& workspace(std::size_t thread) { return workspaces_[thread]; }
  const Kernel& kernel(std::size_t slot) const { return *kernel_of_[slot]; }

  void set_reg(double reg);
  /// y = x + θ w
  void look_ahead(std::size_t slot, double theta, Values y) const;
  /// Computes each log q_k at y and, if asked, the dual value there.
  void evaluate(double theta, bool with_values);
  const Rows& log_gradients() const { return log_q_; }
  double value(std::size_t slot) const { return values_[slot]; }
  /// The agent's view of the barycenter: q_k or, once there is one, the average of its q_k.
  void estimate(std::size_t slot, bool averaged, Values out) const;

  Movement move(std::size_t slot, Momentum momentum, double length, ConstValues d,
                ConstValues base) const {
    return advance(momentum, length, d, log_q_[slot], base, x_[slot], w_[slot]);
  }
  void add_to_average(std::size_t slot, double share, Values spare) const;
  void restart() const;
  /// Multiplies the iterate by `ratio`, restarts and keeps it.
  void rescale(double ratio) const;
  /// Makes the iterate the point to retreat to.
  void keep() const;
  void retreat() const;

  std::vector<Snapshot::Field> fields() const;
  /// Frees what only the loop needs.
  void retire() {
    kept_ = {};
    sources_ = {};
  }

 private:
  /// Groups neighbouring slots that share a kernel.
  void form_batches(std::size_t longest);

  const Setup& setup_;
  /// By geometry and multiple of the stage's regularization.
  std::map<std::pair<const Geometry*, double>, std::unique_ptr<Kernel>> kernels_;
  std::vector<const Kernel*> kernel_of_;
  std::vector<Source> sources_;
  std::vector<Range> batches_;
  std::size_t batch_ = 1;
  std::vector<Workspace> workspaces_;
  Rows x_, w_, log_q_, kept_, average_, scratch_;
  std::vector<double> values_;
};

}  // namespace wbary
