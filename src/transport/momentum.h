// The accelerated coordinate scheme (Fercoq and Richtárik's APPROX, as in the paper), where a
// round moves one of B blocks by d:
//     y = (1 - θ) x + θ z;   x ← y + d;   z ← z + (1 + boost) d / (B θ).
// It is stored as x and the lead w = z - x, so that y = x + θ w and a restart is w = 0.
#pragma once

#include <cmath>

#include "base/buffer.h"

namespace wbary {

/// The extra weight on the newest step that full blocks can bear. At 1 this is Kim and Fessler's
/// optimized gradient method, whose stiffest mode is only just stable.
inline constexpr double kBoost = 0.8;

inline double next_theta(double theta) {
  const double square = theta * theta;
  return (std::sqrt(square * square + 4 * square) - square) / 2;
}

/// θ after a restart with full blocks. The problem is as stiff as it was before, so momentum may
/// build up again faster than from θ = 1.
inline double restarted_theta(double theta) { return std::fmin(1, 3 * theta); }

struct Momentum {
  double theta;
  double gain;  ///< (1 + boost) / (B θ); 1 with θ = 1 means no momentum.
};

struct Movement {
  double progress;  ///< <q - base, x_new - x_old>: positive when the move went uphill.
  double activity;  ///< <q, |d|>: small near the solution.
};

/// Applies the step `length * d` to x and w, with q = exp(log_q). An empty base is zero.
Movement advance(Momentum momentum, double length, ConstValues d, ConstValues log_q,
                 ConstValues base, Values x, Values w);

}  // namespace wbary
