#include "geometry/grid/separable.h"

#include <algorithm>
#include <utility>

#include "base/parallel.h"
#include "base/vector_ops.h"

namespace wbary {

namespace {

/// Σ a[i] b[j] (i - j)², by sweeping the moments of b about each i so that nothing cancels.
/// With `squared` false, Σ a[i] b[j] |i - j|.
double line_cost(ConstValues a, ConstValues b, bool squared) {
  double total = 0;
  for (const bool rightwards : {true, false}) {
    double mass = 0;
    double first = 0;
    double second = 0;
    for (std::size_t step = 0; step < a.size(); ++step) {
      const std::size_t i = rightwards ? step : a.size() - 1 - step;
      second += 2 * first + mass;
      first += mass;
      mass += b[i];
      total += a[i] * (squared ? second : first);
    }
  }
  return total;
}

}  // namespace

std::size_t SeparableCost::size() const { return cells_of(whole()); }

Box SeparableCost::whole() const {
  Box box{{{0, 1}, {0, 1}, {0, 1}}};
  for (std::size_t axis = 0; axis < shape.size(); ++axis) box[axis] = {0, shape[axis]};
  return box;
}

Box SeparableCost::slab(Range part) const {
  Box box = whole();
  const std::size_t row = size() / shape[0];
  box[0] = {part.first / row, part.last / row};
  return box;
}

std::vector<AxisKernel> SeparableCost::axes(double reg) const {
  std::vector<AxisKernel> kernels;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const double rate = step_costs[axis] / reg;
    kernels.push_back(wraps[axis] ? AxisKernel::periodic(shape[axis], rate, squared)
                                  : AxisKernel(shape[axis], rate, squared));
  }
  return kernels;
}

std::vector<double> SeparableCost::marginal(ConstValues values, const Box& box,
                                            std::size_t axis) const {
  std::size_t inner = 1;
  for (std::size_t later = axis + 1; later < shape.size(); ++later) inner *= box[later].size();
  std::vector<double> all(shape[axis]);
  const Values sums = Values(all).subspan(box[axis].first, box[axis].size());
  for (std::size_t index = 0; index < values.size(); index += inner * sums.size()) {
    if (inner == 1) {
      vec::combine(1, sums, 1, values.subspan(index), sums);
      continue;
    }
    for (std::size_t k = 0; k < sums.size(); ++k)
      sums[k] += vec::sum(values.subspan(index + k * inner, inner));
  }
  return all;
}

Box SeparableCost::bounds_of(ConstValues mass, const Box& box) const {
  Box bounds = whole();
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const std::vector<double> sums = marginal(mass, box, axis);
    const auto holds = [](double sum) { return sum > 0; };
    bounds[axis] = {
        static_cast<std::size_t>(std::ranges::find_if(sums, holds) - sums.begin()),
        static_cast<std::size_t>(sums.rend() - std::find_if(sums.rbegin(), sums.rend(), holds))};
  }
  return bounds;
}

double SeparableCost::product_cost(ConstValues a, const Box& a_box, ConstValues b, const Box& b_box,
                                   const AgentRanks& agent_ranks) const {
  double total = 0;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    std::vector<double> from = marginal(a, a_box, axis);
    std::vector<double> to = marginal(b, b_box, axis);
    agent_ranks.sum(from);
    agent_ranks.sum(to);
    total += step_costs[axis] * line_cost(from, to, squared);
  }
  return total;
}

Sweep::Sweep(const SeparableCost& cost, const std::vector<AxisKernel>& axes, Workspace& work,
             std::optional<std::size_t> room)
    : axes_(axes), threads_(work.threads()) {
  for (const AxisKernel& axis : axes) scratch_size_ = std::max(scratch_size_, axis.scratch_size());
  const std::size_t size = padded(room.value_or(cost.size()));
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
  std::size_t count = cells_of(from);
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    count = run_axis(special != nullptr && axis == special_axis ? special : pass, axes_[axis],
                     from[axis], to[axis], count);
  }
  return values(count);
}

Values Sweep::run(const std::vector<Halves>& halves, const Box& from, const Box& to) {
  std::size_t count = cells_of(from);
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
