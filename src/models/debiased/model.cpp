#include "models/debiased/model.h"

#include <fmt/format.h>

#include "models/balanced/model.h"
#include "models/balanced/pair.h"
#include "models/debiased/divergence.h"
#include "models/debiased/objective.h"

namespace wbary {
namespace {

class DebiasedModel final : public BalancedModel {
 public:
  DebiasedModel()
      : BalancedModel({.setting = "‹debias›",
                       .features = {Feature::kDebias},
                       .needs_own_costs = true,
                       .vectors = 12}) {}

  // The solution is a saddle point, which steps can keep circling on a poorly connected graph.
  // Signals keep falling where there is no mass.
  void amend(SolvePlan& plan) const override {
    plan.more_gossip_for = traits().setting;
    plan.objective_rescales = true;
    plan.longest_plain_line = plan.most_scaled_points = 64;
    plan.mixing.logarithmic_levels = true;
  }

  std::string identity(ConstValues /*totals*/) const override { return "debiased"; }

  std::unique_ptr<BarycenterObjective> objective(const ObjectiveParts& parts) const override {
    return std::make_unique<Debiased>(parts);
  }

  TransportResult solve_pair(const PairProblem& pair, const TransportOptions& options,
                             std::optional<WarmPair>& warm) const override {
    require_own_costs(*pair.source.geometry);
    auto [result, is_reduced] = solve_balanced_pair(pair.source, pair.target, options, warm);
    add_divergence(pair.source, pair.target, options, is_reduced ? std::nullopt : warm, result);
    return std::move(result);
  }

  void warn(const SolvedBarycenter& solved, Warnings& warnings) const override {
    const double step = solved.scale.step;
    if (solved.result.reg <= 1.5 * step || step == 0) return;
    warnings.add(fmt::format(
        "reg is {:.3g} times the cost of a step, and debiasing undoes so wide a blur only slowly: "
        "fine detail may be far less accurate than ‹tol›; a ‹reg› near {:.3g} keeps it",
        solved.result.reg / step, step));
  }
};

}  // namespace

std::shared_ptr<const Model> debiased_model() { return std::make_shared<DebiasedModel>(); }

}  // namespace wbary
