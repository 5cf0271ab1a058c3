#pragma once

#include <array>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "geometry/agent_ranks.h"
#include "geometry/grid/axis.h"

namespace wbary {

/// A grid whose cost is a sum over its axes. Axes of one cell are left out.
struct SeparableCost {
  std::vector<std::size_t> shape;
  std::vector<double> step_costs;  ///< Of one step along each axis.
  bool squared = true;
  std::array<bool, 3> wraps{};

  bool operator==(const SeparableCost&) const = default;
  bool any_wraps() const { return wraps[0] || wraps[1] || wraps[2]; }

  std::size_t size() const;
  Box whole() const;
  /// The cells of `part`, which is whole rows along the first axis.
  Box slab(Range part) const;
  /// Kernels of the exponent -C / reg.
  std::vector<AxisKernel> axes(double reg) const;
  /// These three take values on a box. This one sums them over all axes but one.
  std::vector<double> marginal(ConstValues values, const Box& box, std::size_t axis) const;
  /// The least box that holds all of the mass. Without any, each range runs backwards.
  Box bounds_of(ConstValues mass, const Box& box) const;
  /// The cost from the mass to the corner that is farthest from it, over all of the agent's ranks.
  double corner_cost(ConstValues mass, const Box& box, const AgentRanks& agent_ranks) const;
  /// Σ a[i] C[i][j] b[j], over all of the agent's ranks's boxes. It takes no way round a periodic
  /// axis, and so is then only a bound.
  double product_cost(ConstValues a, const Box& a_box, ConstValues b, const Box& b_box,
                      const AgentRanks& agent_ranks) const;
};

/// Runs one pass per axis, between two grid-sized arrays taken from a workspace.
class Sweep {
 public:
  using Pass = void (*)(const AxisPass&);

  /// A result that goes straight to `out`, in bands that fit in the cache. `take` follows each.
  struct Bands {
    Values out;
    FunctionRef<void(Range)> take;
  };

  /// The arrays hold `room` values, or by default the whole grid.
  Sweep(const SeparableCost& cost, const std::vector<AxisKernel>& axes, Workspace& work,
        std::optional<std::size_t> room = std::nullopt);

  /// Where to put the input of `run`; after it, where the result is.
  Values values(std::size_t count) const { return {current_, count}; }
  /// Instead of that, the next pass reads `input`.
  void read_from(ConstValues input) { input_ = input.data(); }
  /// What the next pass would read.
  const double* take_input() {
    return input_ != nullptr ? std::exchange(input_, nullptr) : current_;
  }
  /// The other array, which `run` overwrites.
  Values spare(std::size_t count) const { return {other_, count}; }
  /// Maps values on `from` to values on `to`. `special`, if given, treats `special_axis`.
  Values run(Pass pass, const Box& from, const Box& to, Pass special = nullptr,
             std::size_t special_axis = 0);
  /// The same as `run(pass, from, to)`, or with `bands` into those. If there are `halves`, the pass
  /// is `log_pass`, and goes by way of each axis's nodes.
  Values run(Pass pass, std::span<const Halves> halves, const Box& from, const Box& to,
             const Bands* bands);

  const AxisKernel& axis(std::size_t index) const { return axes_[index]; }
  /// Treats the first axis of an array of `count` values, and returns the new count.
  std::size_t run_axis(Pass pass, const AxisKernel& kernel, Range from, Range to,
                       std::size_t count);

  /// Lets `step(values, spare)` put its result in the spare array.
  template <class Step>
  void apply(const Step& step) {
    step(current_, other_);
    std::swap(current_, other_);
  }

 private:
  /// On the lines of the pass's share.
  void run_lines(Pass pass, AxisPass lines) const;
  void run_in_bands(Pass pass, const AxisKernel& kernel, Range from, Range to, const Bands& bands);

  const std::vector<AxisKernel>& axes_;
  int threads_;
  std::size_t scratch_size_ = 0;
  const double* input_ = nullptr;
  double* current_;
  double* other_;
  double* scratch_;
};

GeometryPtr separable_geometry(SeparableCost cost);
class Slabs;
/// With `slabs`, for a grid that ranks share. It refers to its arguments.
std::unique_ptr<Kernel> separable_kernel(const SeparableCost& cost, const Slabs* slabs = nullptr);

}  // namespace wbary
