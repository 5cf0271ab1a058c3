#include "iterate/quasi_newton.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr std::size_t kDepth = Secants::kDepth;
/// The least share of a step that is kept.
constexpr double kShortest = 0.1;
/// Where the dual is flat its curvature is rounding, and an unlimited step would take every digit.
constexpr double kLargestFactor = 1e4;

}  // namespace

QuasiNewton::QuasiNewton(const LocalAgents& local, Momentum& momentum)
    : local_(local), momentum_(momentum) {
  for (Rows& rows : own_) rows = Rows(local.size(), local.width());
}

void QuasiNewton::describe(State& state) {
  secants_.describe(state);
  state.add("secant_oldest", oldest_);
  state.add("secant_value", value_);
  for (std::size_t k = 0; k < own_.size(); ++k) state.add(fmt::format("memory_{}", k), own_[k]);
}

void QuasiNewton::set_width(std::size_t width) {
  for (Rows& rows : own_) rows.set_width(width);
}

Values QuasiNewton::vector(std::size_t slot, std::size_t index) const {
  if (index < own_.size()) return own_[index][slot];
  return index == own_.size() ? momentum_.lead(slot) : momentum_.kept(slot);
}

Values QuasiNewton::direction(std::size_t slot, std::size_t point) const {
  return vector(slot, (static_cast<std::size_t>(oldest_) + point) % (kDepth + 1));
}

Values QuasiNewton::step_from(std::size_t slot, std::size_t point) const {
  return vector(slot, kDepth + 1 + (static_cast<std::size_t>(oldest_) + point) % kDepth);
}

Memory QuasiNewton::memory(std::size_t slot, std::size_t now) const {
  Memory all{{direction(slot, now).data()}, 2 * now + 1};
  for (std::size_t point = 0; point < now; ++point) {
    all.vectors[2 * point + 1] = direction(slot, point).data();
    all.vectors[2 * point + 2] = step_from(slot, point).data();
  }
  return all;
}

double QuasiNewton::measure(std::size_t slot, ConstValues log_q, ConstValues base,
                            Values slopes) const {
  std::ranges::fill(slopes, 0);
  return measure_slopes(log_q, base, memory(slot, secants_.steps()), slopes);
}

// The dual is convex, so it cannot have risen while the step still points downhill. That test keeps
// the value's rounding from holding the solve up.
bool QuasiNewton::has_descended(Objective::Value value, ConstValues slopes) const {
  const std::size_t now = secants_.steps();
  return now > 0 && !(slopes[2 * now] > 0 && value.value - value_ > 1e-14 * (1 + value.size));
}

void QuasiNewton::advance(Objective::Value value, ConstValues slopes) {
  if (secants_.steps() > 0 && !has_descended(value, slopes)) return back_off(value.value - value_);
  value_ = value.value;
  step_on(slopes);
}

void QuasiNewton::step_on(ConstValues slopes) {
  const std::size_t now = secants_.steps();
  Secants::Combination products;
  products.directions[now] = slopes[0];
  for (std::size_t point = 0; point < now; ++point) {
    products.directions[point] = slopes[2 * point + 1];
    products.steps[point] = slopes[2 * point + 2];
  }
  const Secants::Combination next = secants_.plan(products.directions, products.steps);
  std::array<double, Memory::kMost> factors{next.directions[now]};
  for (std::size_t point = 0; point < now; ++point) {
    factors[2 * point + 1] = next.directions[point];
    factors[2 * point + 2] = next.steps[point];
  }
  double largest = 0;
  for (const double factor : factors) largest = std::max(largest, std::abs(factor));
  if (largest > kLargestFactor) {
    vec::scale(kLargestFactor / largest, factors, factors);
    secants_.shorten(kLargestFactor / largest);
  }
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    take_step(memory(slot, now), factors, step_from(slot, now), momentum_.iterate(slot));
  });
  if (now == kDepth) ++oldest_;
}

// To the lowest point of the parabola through both values and the first slope.
void QuasiNewton::back_off(double rise) {
  const double slope = std::min(secants_.slope(), 0.0);
  shorten(std::max(slope / (2 * (slope - rise)), kShortest));
}

void QuasiNewton::shorten(double share) {
  secants_.shorten(share);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const Values u = momentum_.iterate(slot);
    const Values last = step_from(slot, secants_.steps() - 1);
    vec::combine(1, u, share - 1, last, u);
    vec::scale(share, last, last);
  });
}

}  // namespace wbary
