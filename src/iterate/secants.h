#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "iterate/state.h"

namespace wbary {

/// The limited-memory BFGS method, on scalars alone. Points are numbered from the oldest that is
/// remembered. At point p the gradient is g_p and the mixed direction is d_p = -H g_p, where H is
/// symmetric; the step s_p leads to point p + 1. Every product that the two-loop recursion needs is
/// then a difference of some s_i·g_p or d_i·g_p with i ≤ p, taken in the round of point p. So no
/// gradient is stored, and a round needs one sum of a few scalars.
class Secants {
 public:
  /// Steps that are remembered. More save hardly any rounds, and each takes two vectors an agent.
  static constexpr std::size_t kDepth = 2;

  /// The next step is Σ directions[p] d_p + Σ steps[p] s_p.
  struct Combination {
    std::array<double, kDepth + 1> directions{};
    std::array<double, kDepth> steps{};
  };

  void describe(State& state);
  /// The steps that led to the current point, which is therefore point number `steps()`.
  std::size_t steps() const { return static_cast<std::size_t>(steps_); }

  /// Takes the current gradient's products with d_0 to d_steps and with the steps, and plans the
  /// step to the next point. If that makes too many, the points are then renumbered.
  Combination plan(std::span<const double> with_directions, std::span<const double> with_steps);
  /// The latest step's product with the gradient that it started from.
  double slope() const { return step_slopes_[steps() - 1][steps() - 1]; }
  /// The latest step has been cut to this share of its length.
  void shorten(double share) { step_slopes_[steps() - 1][steps() - 1] *= share; }
  void forget() { steps_ = 0; }

 private:
  using Products = std::array<std::array<double, kDepth + 1>, kDepth + 1>;

  /// s_i·(g_{p+1} - g_p), for i ≤ p.
  double curvature(std::size_t i, std::size_t p) const {
    return step_slopes_[i][p + 1] - step_slopes_[i][p];
  }
  /// d_i·g_p, which is symmetric.
  double direction_slope(std::size_t i, std::size_t p) const {
    return direction_slopes_[std::min(i, p)][std::max(i, p)];
  }
  void update_scale();
  /// From the steps that start at point `oldest` and later.
  Combination combine(std::size_t oldest) const;
  double slope_of(const Combination& step) const;

  std::int64_t steps_ = 0;
  double scale_ = 0.7;  ///< Of H, fitted to the latest step.
  Products step_slopes_{};
  Products direction_slopes_{};
};

}  // namespace wbary
