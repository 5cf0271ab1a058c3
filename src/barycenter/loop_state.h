#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include "transport/guard.h"
#include "transport/schedule.h"

namespace wbary {

/// Decides when the disagreement is worth a reduction. Between reductions it is estimated from the
/// size of the agents' steps, which needs only scalars.
struct CheckPlan {
  std::int64_t round = -1;  ///< Of the last check in this stage.
  double disagreement = 2;  ///< Measured there.
  double activity = -1;     ///< Of the first sweep after it.
  double estimate = 2;

  void checked(std::int64_t now, double measured) { *this = {now, measured, -1, measured}; }

  void swept(double latest) {
    if (activity <= 0) activity = latest;
    estimate = activity > 0 ? disagreement * latest / activity : disagreement;
  }

  /// An average does not follow the steps, so it is checked on a fixed schedule.
  bool due(std::int64_t now, double tol, std::int64_t rounds_per_sweep, bool averaged) const {
    if (round < 0) return true;
    if (averaged) return now >= round + std::max(rounds_per_sweep, round / 20);
    const std::int64_t patience = std::clamp(round, 16 * rounds_per_sweep, 1000 * rounds_per_sweep);
    return now > round && (estimate <= std::max(tol, disagreement / 10) || now >= round + patience);
  }
};

/// Every scalar that one round hands to the next. It is the same on all ranks, but for `seconds`.
struct LoopState {
  std::int64_t rounds = 0;
  Stage stage;
  double theta = 1;
  std::int64_t sweeps = 0;  ///< A sweep is ⌈B⌉ rounds.
  std::int64_t into_sweep = 0;
  double progress = 0;        ///< Summed over the current sweep.
  double activity = 0;        ///< Likewise.
  double average_weight = 0;  ///< Σ 1 / θ over the averaged rounds.
  double best_lower_bound = -std::numeric_limits<double>::max();
  double bytes_sent = 0;
  double seconds = 0;
  CheckPlan checks;
  Guard guard;

  /// The names are part of the checkpoint format.
  template <class Visit>
  void for_each_field(const Visit& visit) {
    visit("rounds", rounds);
    visit("stage_reg", stage.reg);
    visit("stage_tol", stage.tol);
    visit("theta", theta);
    visit("sweeps", sweeps);
    visit("into_sweep", into_sweep);
    visit("progress", progress);
    visit("activity", activity);
    visit("average_weight", average_weight);
    visit("best_lower_bound", best_lower_bound);
    visit("bytes_sent", bytes_sent);
    visit("seconds", seconds);
    visit("check_round", checks.round);
    visit("check_disagreement", checks.disagreement);
    visit("check_activity", checks.activity);
    visit("check_estimate", checks.estimate);
    visit("guard_step", guard.step);
    visit("guard_best", guard.best);
    visit("guard_strikes", guard.strikes);
    visit("guard_since_kept", guard.since_kept);
  }
};

}  // namespace wbary
