#pragma once

#include <algorithm>
#include <cstdint>

namespace wbary {

/// Decides when the error is worth a reduction. Between reductions it is estimated from the size of
/// the agents' steps, which needs only scalars.
struct CheckPlan {
  std::int64_t round = -1;  ///< Of the last check in this stage.
  double error = 2;         ///< Measured there.
  double activity = -1;     ///< Of the first sweep after it.
  double estimate = 2;

  void checked(std::int64_t now, double measured) { *this = {now, measured, -1, measured}; }

  void swept(double latest) {
    if (activity <= 0) activity = latest;
    estimate = activity > 0 ? error * latest / activity : error;
  }

  /// When the estimate has fallen tenfold or reached `tol`, or the rounds have doubled.
  bool due_by_estimate(std::int64_t now, double tol, std::int64_t rounds_per_sweep) const {
    const std::int64_t patience = std::clamp(round, 16 * rounds_per_sweep, 1000 * rounds_per_sweep);
    return now > round && (estimate <= std::max(tol, error / 10) || now >= round + patience);
  }

  /// For an average, which does not follow the steps: when the rounds have grown by a twentieth.
  bool due_by_count(std::int64_t now, std::int64_t rounds_per_sweep) const {
    return now >= round + std::max(rounds_per_sweep, round / 20);
  }
};

}  // namespace wbary
