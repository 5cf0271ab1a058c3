#include "transport/automatic.h"

#include <algorithm>

#include "base/vector_ops.h"
#include "geometry/grid/separable.h"
#include "transport/entropic.h"
#include "transport/exact/exact.h"

namespace wbary {
namespace {

/// Rounds that show how far the mass on a grid moves, and that narrow the bounds if it is far.
constexpr std::int64_t kTrialRounds = 60;
constexpr std::int64_t kMostRounds = 1000;
/// Under this many steps' cost, the blur would have to be far below a cell, which takes longer than
/// the simplex.
constexpr double kFewSteps = 6;

double width(const TransportResult& result) { return result.cost - result.cost_lower_bound; }

TransportResult solve_blurred(const Agent& source, ConstValues target, TransportOptions options) {
  options.method = TransportMethod::kApdgcd;
  const auto attempt = [&](std::int64_t rounds) {
    options.accuracy = {.epsilon = kDefaultShare, .max_rounds = rounds, .relative = true};
    std::optional<WarmPair> cold;
    return solve_entropic(source, target, options, cold);
  };
  TransportResult trial = attempt(kTrialRounds);
  if (trial.status != Status::kMaxRounds ||
      trial.cost_lower_bound < kFewSteps * source.geometry->scale().step)
    return trial;
  TransportResult result = attempt(kMostRounds);
  result.rounds += trial.rounds;
  return result;
}

}  // namespace

std::size_t held_bins(ConstValues mass) {
  return mass.size() - static_cast<std::size_t>(std::ranges::count(mass, 0.0));
}

bool are_equal(const Agent& source, ConstValues target) {
  return source.measure.size() == target.size() &&
         vec::l1_distance(source.measure, target) < 1e-14 &&
         source.geometry->entries().is_distance();
}

TransportResult solve_automatically(const Agent& source, ConstValues target,
                                    const TransportOptions& options, double effort) {
  const Geometry& geometry = *source.geometry;
  const bool small = held_bins(source.measure) + held_bins(target) <= kFewBins;
  const SeparableCost* grid = geometry.separable();
  std::optional<TransportResult> blurred;
  const bool has_quick_rounds =
      grid != nullptr ? grid->shape.size() > 1
                      : geometry.entries().are_slow() && geometry.points() > 2 * kFewBins;
  if (!small && has_quick_rounds && !options.keep_moves && !are_equal(source, target)) {
    blurred = solve_blurred(source, target, options);
    if (blurred->status == Status::kConverged || blurred->status == Status::kInterrupted)
      return std::move(*blurred);
  }
  TransportResult sparse =
      exact::solve(geometry, source.measure, target, options, {small ? 0 : kDefaultShare, effort});
  if (sparse.status == Status::kMaxRounds && width(sparse) <= kDefaultShare * std::abs(sparse.cost))
    sparse.status = Status::kConverged;
  if (sparse.status == Status::kConverged || !blurred || width(sparse) <= width(*blurred))
    return sparse;
  blurred->status = sparse.status;
  return std::move(*blurred);
}

}  // namespace wbary
