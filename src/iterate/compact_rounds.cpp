#include "iterate/compact_rounds.h"

#include <utility>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// If the problem's vectors are long, a coarser level's still travel in short floats down to this.
constexpr std::size_t kShortestCompact = kLongVector / 4;
/// Estimates that lie further from their geometric mean are too unlike for it to stand for them.
constexpr double kMostGeometricError = 0.3;
/// This much off the constraint passes the objective's own test at any tolerance.
constexpr double kHarmlessExcess = 5e-10;
/// Each rank moves the origin, however few its agents. One that is kept longer costs rounds.
constexpr std::int64_t kRoundsAnOrigin = 2;

}  // namespace

CompactRounds::CompactRounds(Objective& objective, Network& network, const QuasiNewton& newton,
                             const Rows& iterates)
    : objective_(objective), network_(network), newton_(newton), iterates_(iterates) {
  if (network.compact_mean() != nullptr)
    origin_.emplace(*network.compact_mean(), objective.layout().local);
}

void CompactRounds::describe(State& state) {
  if (origin_) origin_->describe(state);
}

Values CompactRounds::begin_stage(bool guesses) {
  if (!origin_) return {};
  origin_->forget();
  return guesses ? origin_->guess(objective_.consensus()) : Values();
}

void CompactRounds::pose(bool suits_stage, const CoarseCorrection* correction) {
  directions_.reset();
  if (!origin_) return;
  const Objective::Layout layout = objective_.layout();
  origin_->set_width(layout.local.width());
  is_on_ = suits_stage && layout.lattice->size() >= kShortestCompact;
  if (!is_on_) origin_->forget();
  if (is_on_ && correction != nullptr)
    directions_.emplace(network_, layout.local, *origin_, *correction, newton_);
}

void CompactRounds::retire() {
  is_on_ = false;
  directions_.reset();
  origin_.reset();
}

void CompactRounds::evaluate(bool may_be_last, FunctionRef<void()> work) {
  excess_bound_.reset();
  has_directions_ = false;
  origin_->end_round();
  const auto streamed = [&] {
    if (origin_->is_known()) objective_.stream_to(origin_->open(objective_.log_estimates()));
    work();
    objective_.stream_to(nullptr);
  };
  if (!may_be_last || !network_.overlaps_bound()) return streamed();
  excess_bound_ = network_.bound_on_mean(iterates_, streamed);
}

void CompactRounds::finish() { origin_->finish(objective_.log_estimates()); }

void CompactRounds::write_guess(Values masses) const { vec::exp(origin_->values(), 0, masses); }

void CompactRounds::form_directions(ConstValues reference, std::int64_t since_check) {
  if (std::exchange(has_directions_, true)) return;
  if (!origin_->is_known()) origin_->guess(reference);
  const bool moves = since_check % kRoundsAnOrigin == 0;
  if (directions_) directions_->form(objective_.log_estimates(), reference, moves);
  if (moves) origin_->begin_move();  // A rank without agents has nothing to move.
}

std::optional<double> CompactRounds::error() {
  origin_->send(objective_.log_estimates());
  finish();
  const double found =
      objective_.error_from([&](Values out) { return origin_->write_masses(out); });
  return found <= kMostGeometricError ? std::optional(found) : std::nullopt;
}

bool CompactRounds::is_on_constraint() {
  const double bound =
      network_.max(excess_bound_ ? *excess_bound_ : network_.bound_on_mean(iterates_, [] {}));
  if (bound <= kHarmlessExcess) objective_.duals().set_excess_bound(bound);
  return bound <= kHarmlessExcess;
}

}  // namespace wbary
