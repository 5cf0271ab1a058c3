#include "models/unbalanced/pair.h"

#include <algorithm>
#include <cmath>

#include "base/combinations.h"
#include "base/logs.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "geometry/dense/matrix.h"
#include "iterate/schedule.h"
#include "models/unbalanced/active_set.h"
#include "models/unbalanced/soft_marginals.h"
#include "models/unbalanced/soft_target.h"
#include "transport/automatic.h"
#include "transport/pair_plan.h"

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
  return std::ranges::equal(source.measure, target, is_same) &&
         source.geometry->entries().is_distance();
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

/// The objective's point is the dual less τ log b, and less the constant that the totals put in.
std::optional<WarmPair> soft_start_of(const TransportOptions& options, ConstValues target,
                                      Totals totals, Penalties rho) {
  std::optional<WarmPair> warm = warm_start_of(options, target);
  if (!warm) return warm;
  const double s = warm->stage.reg / rho.rows;
  const double t = warm->stage.reg / rho.columns;
  const double constant =
      ((1 + s) * std::log(totals.target) - std::log(totals.source)) / (s + t + s * t);
  for (std::size_t j = 0; j < target.size(); ++j)
    warm->dual[j] = target[j] > 0 ? warm->dual[j] - constant - std::log(target[j]) / (1 + t) : 0;
  return warm;
}

TransportResult solve_regularized(const Agent& source, ConstValues target,
                                  const TransportOptions& options, std::optional<WarmPair>& warm,
                                  Totals totals, Penalties penalties) {
  const double rho = std::min(penalties.rows, penalties.columns);
  const double harder = std::max(penalties.rows, penalties.columns);
  if (!warm) warm = soft_start_of(options, target, totals, penalties);
  require_compatible(plan_pair(options, source.measure.size() + target.size()).features |
                     Features{Feature::kUnbalanced});
  SoftPair form{[&](Marginals& marginals) {
                  return std::make_unique<SoftTarget>(marginals, target, penalties, totals.source,
                                                      totals.target);
                },
                unbalanced_reg_limits(rho, std::max(source.measure.size(), target.size()),
                                      std::sqrt(totals.source * totals.target))};
  // The cost alone is far less sensitive to the entropy than the plan's mass is.
  if (options.accuracy.epsilon && !options.keep_plan && !options.keep_moves)
    form.limits.highest_last = kInfinity;
  return solve_entropic({source.measure, with_forbidden_price_above(
                                             source.geometry, harder < kInfinity ? harder : rho)},
                        target, options, warm, &form);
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
  const double rho = options.unbalanced.value_or(1);
  require_finite_mass(geometry.scale(), 2, rho, is_exact ? 0 : options.accuracy.reg.value_or(0));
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
  TransportResult result = solve_regularized(source, target, regularized, warm, totals, {rho, rho});
  const bool settled = result.status == Status::kConverged && has_optimal_mass(result, totals, rho);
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

TransportResult solve_with_penalties(const GeometryPtr& geometry, ConstValues a, ConstValues b,
                                     Penalties rho, TransportOptions options) {
  validate(options.accuracy);
  validate_start(options.start_potential, b.size());
  const double softer = std::min(rho.rows, rho.columns);
  if (!options.accuracy.reg || !(softer >= 1e-100 && softer <= 1e100) ||
      std::isnan(rho.rows + rho.columns) || a.size() != geometry->atoms() ||
      b.size() != geometry->points()) {
    refuse(
        "the penalties are {} and {}; they must be positive, not both infinite, and go with a "
        "‹reg›",
        rho.rows, rho.columns);
  }
  require_finite_mass(geometry->scale(), 2, (rho.rows + rho.columns) / 2, *options.accuracy.reg);
  Agent source{{a.begin(), a.end()}, geometry};
  std::vector<double> target(b.begin(), b.end());
  const Totals totals{normalize_measure(source.measure, "the source"),
                      normalize_measure(target, "the target")};
  validate_total(totals.source, "the source");
  validate_total(totals.target, "the target");
  options.method = TransportMethod::kApdgcd;
  if (options.threads <= 0) options.threads = default_threads();
  std::optional<WarmPair> warm;
  return solve_regularized(source, target, options, warm, totals, rho);
}

}  // namespace wbary
