#include "objective/pair_proof.h"

#include <utility>

#include "base/vector_ops.h"

namespace wbary {

RoundedPlan PairProof::round(Scalings scalings) const {
  const auto& [source, geometry] = marginals_.agent(0);
  return round_plan(*geometry, marginals_.kernel(0), marginals_.reg(), source, target_, scalings.f,
                    scalings.g, marginals_.workspace(0));
}

Enclosure PairProof::consider(Scalings scalings) {
  const auto& [source, geometry] = marginals_.agent(0);
  RoundedPlan plan = round(scalings);
  std::vector<double> guess(scalings.g.begin(), scalings.g.end());
  vec::scale_logs(marginals_.reg(), guess);
  DualBound bound =
      dual_bound(*geometry, source, target_, std::move(guess), marginals_.workspace(0));
  const Enclosure bounds{bound.value, plan.cost, plan.repair, plan.allowance};
  if (bound.value > potentials_.value) potentials_ = std::move(bound);
  if (plan.cost < plan_.cost) {
    plan_ = std::move(plan);
    plan_reg_ = marginals_.reg();
  }
  return bounds;
}

}  // namespace wbary
