#pragma once

#include "barycenter/model.h"
#include "geometry/line/line.h"

namespace wbary {

/// Measures of mass 1, and plans that have them as their marginals.
class BalancedModel : public Model {
 public:
  explicit BalancedModel(Traits traits = {}) : Model(traits) {}

  void amend(SolvePlan& plan) const override {
    plan.has_shortcuts = true;
    plan.longest_plain_line = kLongLine;
  }
  std::string identity(ConstValues /*totals*/) const override { return "balanced"; }
  std::unique_ptr<BarycenterObjective> objective(const ObjectiveParts& parts) const override;
  std::unique_ptr<SupportMethod> support_method(FreeSupport& problem) const override;
  TransportResult solve_pair(const PairProblem& pair, const TransportOptions& options,
                             std::optional<WarmPair>& warm) const override;
  double regularized_value(const PlanSums& plan) const override;
};

}  // namespace wbary
