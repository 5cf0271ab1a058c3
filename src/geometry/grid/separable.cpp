#include "geometry/grid/separable.h"

#include <algorithm>
#include <utility>

#include "base/parallel.h"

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
    for (double& sum : sums) {
      double run = 0;
      for (std::size_t k = 0; k < inner; ++k) run += values[index++];
      sum += run;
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

Values Sweep::run(Pass pass, const Box& from, const Box& to, Pass special,
                  std::size_t special_axis) {
  std::size_t count = cost_.cells(from);
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    const std::size_t lines = count / from[axis].size();
    const Pass chosen = special != nullptr && axis == special_axis ? special : pass;
    parallel_ranges(threads_, lines, kLineGrain,
                    [&](std::size_t first, std::size_t last, std::size_t thread) {
                      chosen({&axes_[axis],
                              current_,
                              other_,
                              from[axis],
                              to[axis],
                              lines,
                              {first, last},
                              scratch_ + thread * scratch_size_});
                    });
    std::swap(current_, other_);
    count = lines * to[axis].size();
  }
  return values(count);
}

}  // namespace wbary
