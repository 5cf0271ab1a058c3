#include "models/unbalanced/pair.h"

#include <algorithm>
#include <cmath>

#include "base/combinations.h"
#include "base/logs.h"
#include "base/vector_ops.h"
#include "geometry/dense/matrix.h"
#include "iterate/schedule.h"
#include "models/unbalanced/active_set.h"
#include "models/unbalanced/soft_marginals.h"
#include "models/unbalanced/soft_target.h"
#include "transport/automatic.h"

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

bool is_same_measure(const Agent& source, ConstValues target, Totals totals) {
  const auto is_same = [&](double a, double b) {
    return std::abs(a * totals.source - b * totals.target) <= 1e-15 * a * totals.source;
  };
  return std::ranges::equal(source.measure, target, is_same) && source.geometry->is_distance();
}

TransportResult stay_in_place(ConstValues measure, double total) {
  TransportResult result{.status = Status::kConverged, .method = TransportMethod::kExact};
  result.source_potential = result.target_potential = std::vector<double>(measure.size());
  for (std::size_t bin = 0; bin < measure.size(); ++bin) {
    if (measure[bin] > 0) result.moves.push_back({bin, bin, measure[bin] * total});
  }
  return result;
}

/// The optimal cost is ρ (Σ a + Σ b - 2 Σ P), so its bounds say what mass a plan should have.
bool has_optimal_mass(const TransportResult& result, Totals totals, double rho) {
  if (result.plan.empty() && result.moves.empty()) return true;
  double mass = result.plan.empty() ? 0 : vec::sum(result.plan);
  for (const PlanEntry& move : result.moves) mass += result.plan.empty() ? move.mass : 0;
  const auto implied = [&](double cost) {
    return (totals.source + totals.target - cost / rho) / 2;
  };
  return mass >= (1 - kDefaultShare) * implied(result.cost) &&
         mass <= (1 + kDefaultShare) * implied(result.cost_lower_bound);
}

TransportResult solve_regularized(const Agent& source, ConstValues target,
                                  const TransportOptions& options, std::optional<WarmPair>& warm,
                                  Totals totals) {
  const double rho = options.unbalanced.value_or(1);
  require_compatible(method_features(options, source.measure.size() + target.size()) |
                     Features{Feature::kUnbalanced});
  SoftPair form{[&](Marginals& marginals) {
                  return std::make_unique<SoftTarget>(marginals, target, rho, totals.source,
                                                      totals.target);
                },
                unbalanced_reg_limits(rho, std::max(source.measure.size(), target.size()),
                                      std::sqrt(totals.source * totals.target))};
  // The cost alone is far less sensitive to the entropy than the plan's mass is.
  if (options.accuracy.epsilon && !options.keep_plan && !options.keep_moves)
    form.limits.highest_last = kInfinity;
  return solve_entropic({source.measure, with_forbidden_price_above(source.geometry, rho)}, target,
                        options, warm, &form);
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
  if (relative && is_same_measure(source, target, totals))
    return stay_in_place(target, totals.target);
  TransportResult result = solve_regularized(source, target, regularized, warm, totals);
  const bool settled = result.status == Status::kConverged &&
                       has_optimal_mass(result, totals, options.unbalanced.value_or(1));
  if (!automatic || settled || result.status == Status::kInterrupted || pairs > kMostPairs)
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
