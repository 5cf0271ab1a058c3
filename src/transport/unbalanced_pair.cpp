#include "transport/unbalanced_pair.h"

#include <algorithm>
#include <cmath>

#include "base/logs.h"
#include "geometry/dense/matrix.h"
#include "iterate/schedule.h"
#include "objective/soft_marginals.h"
#include "transport/automatic.h"
#include "transport/exact/unbalanced.h"

namespace wbary {
namespace {

/// Up to this many pairs of bins with mass, the exact method is the quicker.
constexpr double kFewPairs = 1 << 12;
/// Up to this many, it takes over where the regularized one has not narrowed the bounds enough.
constexpr double kMostPairs = 1 << 24;
constexpr exact::Goal kBoundedEffort{.effort = 2e10};
constexpr std::int64_t kMostUnbalancedRounds = 20000;

double bins_with_mass(ConstValues measure) {
  return static_cast<double>(std::ranges::count_if(measure, [](double mass) { return mass > 0; }));
}

/// With no mass on one side the only plan is 0, whatever the regularization.
TransportResult solve_empty(const Agent& source, ConstValues target,
                            const TransportOptions& options, Totals totals) {
  TransportResult result =
      exact::solve_unbalanced(*source.geometry, source.measure, target, totals, options);
  if (options.keep_scalings) {
    result.source_scaling.assign(source.measure.size(), kLogZero);
    result.target_scaling.assign(target.size(), kLogZero);
  }
  return result;
}

}  // namespace

TransportResult solve_unbalanced_pair(const Agent& source, ConstValues target,
                                      const TransportOptions& options,
                                      std::optional<WarmPair>& warm, Totals totals) {
  const Geometry& geometry = *source.geometry;
  if (totals.source == 0 || totals.target == 0) return solve_empty(source, target, options, totals);
  const bool automatic = options.method == TransportMethod::kAuto;
  const double pairs = bins_with_mass(source.measure) * bins_with_mass(target);
  const bool is_exact =
      options.method == TransportMethod::kExact || (automatic && pairs <= kFewPairs);
  require_finite_mass(geometry.scale(), 2, options.unbalanced.value_or(1),
                      is_exact ? 0 : options.accuracy.reg.value_or(0));
  if (is_exact) return exact::solve_unbalanced(geometry, source.measure, target, totals, options);

  TransportOptions regularized = options;
  if (automatic) {
    regularized.method = TransportMethod::kApdgcd;
    regularized.accuracy = {
        .epsilon = kDefaultShare, .max_rounds = kMostUnbalancedRounds, .relative = true};
  }
  const bool relative = regularized.accuracy.relative;
  // No blurred plan is within any share of a cost of 0.
  if (relative && std::abs(totals.source / totals.target - 1) <= 1e-14 &&
      are_equal(source, target)) {
    TransportResult result = exact::solve(geometry, source.measure, target, options);
    for (PlanEntry& entry : result.moves) entry.mass *= totals.source;
    return result;
  }
  const Agent priced{source.measure,
                     with_forbidden_price_above(source.geometry, options.unbalanced.value_or(0))};
  TransportResult result = solve_entropic(priced, target, regularized, warm, totals);
  if (!automatic || result.status == Status::kConverged || result.status == Status::kInterrupted ||
      pairs > kMostPairs)
    return result;
  TransportResult finished = exact::solve_unbalanced(
      geometry, source.measure, target, totals, options, result.target_potential, kBoundedEffort);
  finished.rounds = result.rounds;
  const bool narrower =
      finished.cost - finished.cost_lower_bound < result.cost - result.cost_lower_bound;
  return finished.status == Status::kConverged || narrower ? std::move(finished)
                                                           : std::move(result);
}

}  // namespace wbary
