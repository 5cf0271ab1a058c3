#include "iterate/secants.h"

#include <fmt/format.h>

#include <algorithm>

namespace wbary {
namespace {

/// A scale fitted to one soft or stiff direction must not be forced on all the others.
constexpr double kLeastScale = 0.15;
constexpr double kMostScale = 3;

}  // namespace

void Secants::describe(State& state) {
  state.add("secant_steps", steps_);
  state.add("secant_scale", scale_);
  for (std::size_t p = 0; p < kDepth; ++p) {
    for (std::size_t i = 0; i <= p; ++i) {
      state.add(fmt::format("secant_step_{}_{}", i, p), step_slopes_[i][p]);
      state.add(fmt::format("secant_direction_{}_{}", i, p), direction_slopes_[i][p]);
    }
  }
}

Secants::Combination Secants::plan(std::span<const double> with_directions,
                                   std::span<const double> with_steps) {
  const std::size_t now = steps();
  for (std::size_t i = 0; i <= now; ++i) direction_slopes_[i][now] = with_directions[i];
  for (std::size_t i = 0; i < now; ++i) step_slopes_[i][now] = with_steps[i];
  update_scale();

  // Far from the solution H is not quite symmetric, and old steps may then point uphill.
  std::size_t oldest = now;
  while (oldest > 0 && curvature(oldest - 1, oldest - 1) > 0) --oldest;
  Combination step = combine(oldest);
  while (oldest < now && !(slope_of(step) < 0)) step = combine(++oldest);
  step_slopes_[now][now] = slope_of(step);

  if (now < kDepth) {
    ++steps_;
    return step;
  }
  for (Products* products : {&step_slopes_, &direction_slopes_}) {
    for (std::size_t i = 0; i < kDepth; ++i)
      std::copy_n((*products)[i + 1].begin() + 1, kDepth, (*products)[i].begin());
  }
  return step;
}

void Secants::update_scale() {
  const std::size_t now = steps();
  if (now == 0) return;
  const double along = curvature(now - 1, now - 1);
  const double length = 2 * direction_slope(now - 1, now) - direction_slope(now, now) -
                        direction_slope(now - 1, now - 1);
  if (along > 0 && length > 0) scale_ = std::clamp(along / length, kLeastScale, kMostScale);
}

Secants::Combination Secants::combine(std::size_t oldest) const {
  const std::size_t now = steps();
  std::array<double, kDepth> shares{};
  Combination step;
  step.directions[now] = scale_;
  for (std::size_t i = now; i-- > oldest;) {
    double slope = step_slopes_[i][now];
    for (std::size_t p = i + 1; p < now; ++p) slope -= shares[p] * curvature(i, p);
    shares[i] = slope / curvature(i, i);
    step.directions[i + 1] -= scale_ * shares[i];
    step.directions[i] += scale_ * shares[i];
  }
  for (std::size_t i = oldest; i < now; ++i) {
    double bend = 0;  // The step so far, times g_{i+1} - g_i.
    for (std::size_t p = oldest; p <= now; ++p)
      bend += step.directions[p] * (direction_slope(p, i + 1) - direction_slope(p, i));
    for (std::size_t p = oldest; p < i; ++p) bend += step.steps[p] * curvature(p, i);
    step.steps[i] = -shares[i] - bend / curvature(i, i);
  }
  return step;
}

double Secants::slope_of(const Combination& step) const {
  const std::size_t now = steps();
  double slope = 0;
  for (std::size_t p = 0; p <= now; ++p) slope += step.directions[p] * direction_slope(p, now);
  for (std::size_t p = 0; p < now; ++p) slope += step.steps[p] * step_slopes_[p][now];
  return slope;
}

}  // namespace wbary
