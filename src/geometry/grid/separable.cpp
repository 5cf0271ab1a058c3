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

// Bit k of a corner's number tells whether it lies at the far end of axis k.
double SeparableCost::corner_cost(ConstValues mass, const Box& box,
                                  const AgentRanks& agent_ranks) const {
  const std::size_t last_axis = shape.size() - 1;
  const auto cost = [&](std::size_t corner, std::size_t axis, std::size_t cell) {
    std::size_t apart = (corner >> axis & 1) != 0 ? shape[axis] - 1 - cell : cell;
    if (wraps[axis]) apart = std::min(apart, shape[axis] - apart);
    return step_costs[axis] * static_cast<double>(squared ? apart * apart : apart);
  };
  std::vector<double> negated(std::size_t{2} << last_axis, kLogZero);
  const Range along = box[last_axis];
  const auto holds = [](double value) { return value > 0; };
  for (std::size_t line = 0; line * along.size() < mass.size(); ++line) {
    const ConstValues cells = mass.subspan(line * along.size(), along.size());
    const auto first = static_cast<std::size_t>(std::ranges::find_if(cells, holds) - cells.begin());
    if (first == cells.size()) continue;
    const auto beyond = static_cast<std::size_t>(std::find_if(cells.rbegin(), cells.rend(), holds) -
                                                 cells.rbegin());
    for (std::size_t corner = 0; corner < negated.size(); ++corner) {
      double total = std::min(cost(corner, last_axis, along.first + first),
                              cost(corner, last_axis, along.last - 1 - beyond));
      for (std::size_t axis = last_axis, rest = line; axis-- > 0; rest /= box[axis].size())
        total += cost(corner, axis, box[axis].first + rest % box[axis].size());
      negated[corner] = std::max(negated[corner], -total);
    }
  }
  agent_ranks.max(negated);
  return -std::ranges::min(negated);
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

void Sweep::run_lines(Pass pass, AxisPass lines) const {
  parallel_ranges(threads_, lines.share.size(), kLineGrain,
                  [&](std::size_t first, std::size_t last, std::size_t thread) {
                    AxisPass own = lines;
                    own.share = {lines.share.first + first, lines.share.first + last};
                    own.scratch = scratch_ + thread * scratch_size_;
                    pass(own);
                  });
}

std::size_t Sweep::run_axis(Pass pass, const AxisKernel& kernel, Range from, Range to,
                            std::size_t count) {
  const double* const in = take_input();
  std::swap(current_, other_);
  const std::size_t lines = count / from.size();
  run_lines(pass, {&kernel, in, current_, from, to, lines, {0, lines}, nullptr});
  return lines * to.size();
}

void Sweep::run_in_bands(Pass pass, const AxisKernel& kernel, Range from, Range to,
                         const Bands& bands) {
  constexpr std::size_t kValuesAThread = 1 << 15;
  constexpr std::size_t kGrain = kPanelGroup * kLineGrain;
  const double* const in = take_input();
  const std::size_t lines = bands.out.size() / to.size();
  const std::size_t each =
      std::max<std::size_t>(kValuesAThread / to.size() / kGrain, 1) * kGrain * threads_;
  for (std::size_t first = 0; first < lines; first += each) {
    const Range share{first, std::min(first + each, lines)};
    run_lines(pass, {&kernel, in, bands.out.data(), from, to, lines, share, nullptr});
    bands.take({share.first * to.size(), share.last * to.size()});
  }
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

Values Sweep::run(Pass pass, std::span<const Halves> halves, const Box& from, const Box& to,
                  const Bands* bands) {
  std::size_t count = cells_of(from);
  Box between = from;
  for (std::size_t axis = 0; axis < halves.size(); ++axis) {
    between[axis] = halves[axis].nodes(from[axis], to[axis]);
    count = run_axis(pass, halves[axis].down, from[axis], between[axis], count);
  }
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    const AxisKernel& kernel = halves.empty() ? axes_[axis] : halves[axis].up;
    if (bands != nullptr && axis + 1 == axes_.size()) {
      run_in_bands(pass, kernel, between[axis], to[axis], *bands);
      return bands->out;
    }
    count = run_axis(pass, kernel, between[axis], to[axis], count);
  }
  return values(count);
}

}  // namespace wbary
