#include "models/unbalanced/model.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "barycenter/common.h"
#include "base/refuse.h"
#include "models/unbalanced/moving_masses.h"
#include "models/unbalanced/objective.h"
#include "models/unbalanced/pair.h"
#include "transport/automatic.h"

namespace wbary {
namespace {

class UnbalancedModel final : public Model {
 public:
  explicit UnbalancedModel(double rho)
      : Model({.setting = "‹unbalanced›",
               .features = {Feature::kUnbalanced},
               .penalty = rho,
               .vectors = 4,
               .low_reg_reason = "low enough that the entropy adds under 1% to the mass"}),
        rho_(rho) {}

  void amend(SolvePlan& plan) const override { plan.mixing.sums_only = true; }

  std::string identity(ConstValues totals) const override {
    return fmt::format("unbalanced {} with masses {}", rho_, digest(totals));
  }
  Schedule::Limits reg_limits(std::size_t bins, double mass) const override {
    return unbalanced_reg_limits(rho_, bins, mass);
  }
  void require_solvable(const Geometry::Scale& scale, const Accuracy& accuracy) const override {
    require_finite_mass(scale, 1, rho_, accuracy.reg.value_or(0));
  }

  std::unique_ptr<BarycenterObjective> objective(const ObjectiveParts& parts) const override {
    return std::make_unique<Unbalanced>(parts.marginals, parts.network, rho_, parts.weights,
                                        parts.totals, parts.local);
  }
  std::unique_ptr<SupportMethod> support_method(FreeSupport& problem) const override {
    return moving_masses(problem, rho_);
  }
  TransportResult solve_pair(const PairProblem& pair, const TransportOptions& options,
                             std::optional<WarmPair>& warm) const override {
    return solve_unbalanced_pair(pair.source, pair.target, options, warm, pair.totals);
  }

  double row_power(double reg) const override { return rho_ / (rho_ + reg); }

  double regularized_value(const PlanSums& plan) const override {
    return plan.reg * (dot_where_positive(plan.rows, plan.f) +
                       dot_where_positive(plan.columns, plan.g) - vec::sum(plan.rows)) +
           rho_ * (mass_divergence(plan.rows, plan.source) +
                   mass_divergence(plan.columns, plan.target));
  }

  // At the optimum, scaling all plans and the barycenter together gains nothing. That makes its
  // cost ρ times the mass that is lost, so the cost's bounds are also the mass's.
  void warn(const SolvedBarycenter& solved, Warnings& warnings) const override {
    const BarycenterResult& result = solved.result;
    const double found = solved.total;
    const double least = std::max(solved.mean_total * (1 - 1e-14) - result.cost / rho_, 0.0);
    const double most = solved.mean_total * (1 + 1e-14) - result.cost_lower_bound / rho_;
    if (solved.asked.reg || result.status != Status::kConverged ||
        (found <= (1 + kDefaultShare) * least && found >= (1 - kDefaultShare) * most))
      return;
    warnings.add(
        fmt::format("the barycenter's mass is {:.4g}, but without regularization it may be "
                    "anything from {:.4g} to {:.4g}; {}",
                    found, least, most,
                    most < 1e-3 * solved.mean_total
                        ? "nearly all mass is destroyed, and a larger ‹unbalanced› keeps more"
                        : fmt::format("a smaller one, such as ‹reg› {:.1g}, brings it closer",
                                      result.reg / 4)));
  }

 private:
  double rho_;
};

}  // namespace

std::shared_ptr<const Model> unbalanced_model(double rho) {
  if (!(rho >= 1e-100 && rho <= 1e100))
    refuse("‹unbalanced› is {}; it must be positive, between 1e-100 and 1e100", rho);
  return std::make_shared<UnbalancedModel>(rho);
}

}  // namespace wbary
