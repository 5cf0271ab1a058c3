#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

namespace wbary {

/// The scaled steps have no convergence proof, so the dual value is watched. If it turns
/// non-finite or stays above its best, the solve goes back to the last kept point with half the
/// step. The step stays short for the rest of the stage.
struct Safeguard {
  enum class Verdict { kCarryOn, kKeep, kRetreat };
  /// The value is computed once in this many sweeps.
  static constexpr std::int64_t kPeriod = 4;

  double step = 1;
  double best = std::numeric_limits<double>::infinity();
  std::int64_t rises = 0;
  std::int64_t since_kept = 0;

  /// `size` is the magnitude of the terms summed in `value`, which sets its rounding noise.
  Verdict observe(double value, double size) { return observe_within(value, 1e-12 * (1 + size)); }

  /// A saddle point has no value to descend, so the logarithm of a residual is watched instead.
  /// That rises and falls, and only a lasting twentyfold rise counts.
  Verdict observe_residual(double residual) {
    return observe_within(std::log(residual + 1e-12), 3);
  }

  Verdict observe_within(double value, double margin) {
    ++since_kept;
    rises = value > best + margin ? rises + 1 : 0;
    if (!std::isfinite(value) || rises >= 12) {
      *this = {step / 2};
      return Verdict::kRetreat;
    }
    if (value >= best) return Verdict::kCarryOn;
    best = value;
    if (since_kept < 4) return Verdict::kCarryOn;
    since_kept = 0;
    return Verdict::kKeep;
  }

  bool gave_up() const { return step < 1e-4; }
};

}  // namespace wbary
