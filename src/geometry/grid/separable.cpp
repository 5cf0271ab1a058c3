#include "geometry/grid/separable.h"

#include <algorithm>
#include <utility>

#include "base/parallel.h"
#include "base/vector_ops.h"

namespace wbary {

std::size_t SeparableCost::size() const { return cells(whole()); }

Box SeparableCost::whole() const {
  Box box{};
  for (std::size_t axis = 0; axis < shape.size(); ++axis) box[axis] = {0, shape[axis]};
  return box;
}

std::size_t SeparableCost::cells(const Box& box) const {
  std::size_t count = 1;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) count *= box[axis].size();
  return count;
}

std::vector<AxisKernel> SeparableCost::axes(double reg) const {
  std::vector<AxisKernel> kernels;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    kernels.emplace_back(shape[axis], step_costs[axis] / reg, squared);
  }
  return kernels;
}

std::vector<double> SeparableCost::marginal(ConstValues values, std::size_t axis) const {
  std::size_t inner = 1;
  for (std::size_t later = axis + 1; later < shape.size(); ++later) inner *= shape[later];
  std::vector<double> sums(shape[axis]);
  for (std::size_t index = 0; index < values.size();) {
    if (inner == 1) {
      vec::combine(1, sums, 1, values.subspan(index), sums);
      index += sums.size();
      continue;
    }
    for (double& sum : sums) {
      sum += vec::sum(values.subspan(index, inner));
      index += inner;
    }
  }
  return sums;
}

Sweep::Sweep(const SeparableCost& cost, const std::vector<AxisKernel>& axes, Workspace& work)
    : cost_(cost), axes_(axes), threads_(work.threads()) {
  for (const AxisKernel& axis : axes) scratch_size_ = std::max(scratch_size_, axis.scratch_size());
  const std::size_t size = padded(cost.size());
  current_ = work.take(2 * size + static_cast<std::size_t>(threads_) * scratch_size_);
  other_ = current_ + size;
  scratch_ = other_ + size;
}

std::size_t Sweep::run_axis(Pass pass, const AxisKernel& kernel, Range from, Range to,
                            std::size_t count) {
  const std::size_t lines = count / from.size();
  parallel_ranges(threads_, lines, kLineGrain,
                  [&](std::size_t first, std::size_t last, std::size_t thread) {
                    pass({&kernel,
                          current_,
                          other_,
                          from,
                          to,
                          lines,
                          {first, last},
                          scratch_ + thread * scratch_size_});
                  });
  std::swap(current_, other_);
  return lines * to.size();
}

Values Sweep::run(Pass pass, const Box& from, const Box& to, Pass special,
                  std::size_t special_axis) {
  std::size_t count = cost_.cells(from);
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    count = run_axis(special != nullptr && axis == special_axis ? special : pass, axes_[axis],
                     from[axis], to[axis], count);
  }
  return values(count);
}

Values Sweep::run(const std::vector<Halves>& halves, const Box& from, const Box& to) {
  std::size_t count = cost_.cells(from);
  for (const bool down : {true, false}) {
    for (std::size_t axis = 0; axis < halves.size(); ++axis) {
      const Range nodes = halves[axis].nodes(from[axis], to[axis]);
      count = down ? run_axis(log_pass, halves[axis].down, from[axis], nodes, count)
                   : run_axis(log_pass, halves[axis].up, nodes, to[axis], count);
    }
  }
  return values(count);
}

}  // namespace wbary
