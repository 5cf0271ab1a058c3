#include "models/balanced/model.h"

#include "models/balanced/moving_points.h"
#include "models/balanced/objective.h"
#include "models/balanced/pair.h"

namespace wbary {

std::unique_ptr<BarycenterObjective> BalancedModel::objective(const ObjectiveParts& parts) const {
  return std::make_unique<Balanced>(parts);
}

std::unique_ptr<SupportMethod> BalancedModel::support_method(FreeSupport& problem) const {
  return std::make_unique<MovingPoints>(problem);
}

TransportResult BalancedModel::solve_pair(const PairProblem& pair, const TransportOptions& options,
                                          std::optional<WarmPair>& warm) const {
  return solve_balanced_pair(pair.source, pair.target, options, warm).result;
}

// The dual's value, whose error is of second order in that of the sums.
double BalancedModel::regularized_value(const PlanSums& plan) const {
  return plan.reg *
         (dot_where_positive(plan.source, plan.f) + dot_where_positive(plan.target, plan.g) +
          vec::sum(plan.source) - vec::sum(plan.rows));
}

}  // namespace wbary
