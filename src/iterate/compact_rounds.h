#pragma once

#include <optional>

#include "iterate/method.h"
#include "iterate/objective.h"
#include "iterate/overlapped_directions.h"
#include "iterate/signal_origin.h"

namespace wbary {

/// The quasi-Newton rounds of a stage whose signals travel in short floats. A round has one mean of
/// long vectors. It begins within the evaluation, and serves both the check and the step. All calls
/// but the queries are made on all ranks.
class CompactRounds {
 public:
  /// It refers to its arguments. It is never on unless the network has a compact mean.
  CompactRounds(Objective& objective, Network& network, const QuasiNewton& newton,
                const Rows& iterates);

  void describe(State& state);
  bool is_on() const { return is_on_; }
  /// Before `pose`, for a new stage: guesses its mean of log q from the objective's consensus, or
  /// does not. It returns the guess, which the caller may carry to another grid.
  Values begin_stage(bool guesses);
  /// After the objective's. It refers to `correction`, which is null on a rank without agents.
  void pose(bool suits_stage, const CoarseCorrection* correction);
  /// Whether the mean can be had before the objective has a consensus of this stage.
  bool has_origin() const { return origin_ && origin_->is_known(); }
  void retire();

  /// The rest is for a stage in which it is on. `work` is the objective's evaluation.
  void evaluate(bool may_be_last, FunctionRef<void()> work);
  /// Leaves no message under way.
  void finish();
  /// Before a stage's first check: the masses whose logarithms were guessed.
  void write_guess(Values masses) const;
  /// Writes the directions, unless this round has done so. So many rounds ago was the last check.
  void form_directions(ConstValues reference, std::int64_t since_check);
  /// On a rank with agents.
  const OverlappedDirections& directions() const { return *directions_; }
  /// Whether the step must add `spread_correction` to the direction. For any stage.
  bool lacks_correction() const { return directions_ && directions_->is_alone(); }

  /// The error, with the estimates' geometric mean for their consensus, unless they are too unlike.
  /// It needs an origin.
  std::optional<double> error();
  /// Whether the iterates are on the constraint but for rounding. The objective is then told so.
  bool is_on_constraint();

 private:
  Objective& objective_;
  Network& network_;
  const QuasiNewton& newton_;
  const Rows& iterates_;
  std::optional<SignalOrigin> origin_;
  bool is_on_ = false;
  std::optional<OverlappedDirections> directions_;
  /// These two are of the current point.
  bool has_directions_ = false;
  std::optional<double> excess_bound_;
};

}  // namespace wbary
