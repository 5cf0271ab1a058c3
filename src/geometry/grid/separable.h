#pragma once

#include <array>
#include <memory>
#include <vector>

#include "geometry/grid/axis.h"

namespace wbary {

using Box = std::array<Range, 3>;

/// A grid whose cost is a sum over its axes. Axes of one cell are left out.
struct SeparableCost {
  std::vector<std::size_t> shape;
  std::vector<double> step_costs;  ///< Of one step along each axis.
  bool squared = true;

  std::size_t size() const;
  Box whole() const;
  std::size_t cells(const Box& box) const;
  /// Kernels of the exponent -C / reg.
  std::vector<AxisKernel> axes(double reg) const;
  /// The sum of `values` over all axes but one.
  std::vector<double> marginal(ConstValues values, std::size_t axis) const;
};

/// Runs one pass per axis, between two grid-sized arrays taken from a workspace.
class Sweep {
 public:
  using Pass = void (*)(const AxisPass&);

  Sweep(const SeparableCost& cost, const std::vector<AxisKernel>& axes, Workspace& work);

  /// Where to put the input of `run`; after it, where the result is.
  Values values(std::size_t count) const { return {current_, count}; }
  /// The other array, which `run` overwrites.
  Values spare(std::size_t count) const { return {other_, count}; }
  /// Maps values on `from` to values on `to`. `special`, if given, treats `special_axis`.
  Values run(Pass pass, const Box& from, const Box& to, Pass special = nullptr,
             std::size_t special_axis = 0);
  /// The same as `run(log_pass, from, to)`, by way of the nodes of each axis's `halves`.
  Values run(const std::vector<Halves>& halves, const Box& from, const Box& to);

 private:
  /// Treats the first axis of an array of `count` values, and returns the new count.
  std::size_t run_axis(Pass pass, const AxisKernel& kernel, Range from, Range to,
                       std::size_t count);

  const SeparableCost& cost_;
  const std::vector<AxisKernel>& axes_;
  int threads_;
  std::size_t scratch_size_ = 0;
  double* current_;
  double* other_;
  double* scratch_;
};

GeometryPtr separable_geometry(SeparableCost cost);
std::unique_ptr<Kernel> separable_kernel(const SeparableCost& cost);

}  // namespace wbary
