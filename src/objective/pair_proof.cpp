#include "objective/pair_proof.h"

#include <utility>

#include "base/vector_ops.h"

namespace wbary {

RoundedPlan PairProof::round(Scalings scalings) const {
  const auto& [source, geometry] = marginals_.agent(0);
  return round_plan(*geometry, marginals_.plan_kernel(0), marginals_.reg(), source, target_,
                    scalings.f, scalings.g, marginals_.workspace(0));
}

Enclosure PairProof::consider(Scalings scalings) {
  const auto& [source, geometry] = marginals_.agent(0);
  if (skips_bounds_) {
    plan_ = {std::vector<double>(source.size()), {scalings.g.begin(), scalings.g.end()}, kInfinity};
    plan_reg_ = marginals_.reg();
    // A warm start can leave a huge constant in g, whose rounding error f would inherit.
    const double shift = plan_.g[std::ranges::max_element(target_) - target_.begin()];
    for (double& value : plan_.g) value -= shift;
    marginals_.plan_kernel(0).log_rows(plan_.g, plan_.f, marginals_.workspace(0));
    vec::scale(-1, plan_.f, plan_.f);
    vec::log_plus(source, plan_.f, 0, plan_.f);
    plan_.cost_before_repair =
        marginals_.plan_kernel(0).plan_cost({plan_.f, plan_.g}, marginals_.workspace(0));
    return {-kInfinity, kInfinity};
  }
  RoundedPlan plan = round(scalings);
  plan.missing_rows = {};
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
