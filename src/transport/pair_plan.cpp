#include "transport/pair_plan.h"

#include "iterate/step_rule.h"

namespace wbary {
namespace {

void list_unused(PairPlan& plan, const TransportOptions& options) {
  const auto unused = [&](std::initializer_list<std::string_view> names, std::string_view reason) {
    for (const std::string_view name : names) plan.unused.push_back({name, std::string(reason)});
  };
  const bool partial = plan.features.has(Feature::kBlock);
  if (plan.method != TransportMethod::kApdrcd || !partial) unused({"seed"}, kNothingRandom);
  // The divergence is regularized, whatever the method.
  if (plan.method == TransportMethod::kExact) {
    if (!options.debias) {
      unused({"reg"}, "‹method› exact has no regularization");
      unused({"tol", "max-rounds"}, "‹method› exact runs to the optimum");
    }
    return unused({"block", "steps", "start", "check-every"}, "‹method› exact takes no rounds");
  }
  if (!plan.by_blocks) unused({"block", "steps"}, "it belongs to ‹method› apdgcd and apdrcd");
  if (partial && options.steps == Steps::kAuto)
    unused({"steps"}, "a block below 100% takes scaled steps");
  if (options.accuracy.epsilon && !options.debias) unused({"tol"}, kBoundsDecide);
  if (plan.by_blocks && keeps_one_reg(options.steps, options.accuracy) && plan.warm_start)
    unused({"start"}, kOneReg);
}

}  // namespace

PairPlan plan_pair(const TransportOptions& options, std::size_t bins) {
  using enum TransportMethod;
  PairPlan plan;
  const bool is_regularized = options.accuracy.reg || options.accuracy.epsilon;
  plan.method = options.method == kAuto && is_regularized ? kApdgcd : options.method;
  plan.by_blocks = plan.method == kApdgcd || plan.method == kApdrcd;
  plan.follows_paper = plan.by_blocks && options.steps == Steps::kLipschitz;
  const bool partial = plan.by_blocks && options.block.size(bins) < bins;
  if (plan.method == kSinkhorn) plan.steps = Steps::kScaled;
  if (plan.by_blocks && !plan.follows_paper && !partial) plan.steps = options.steps;
  plan.warm_start = options.warm_start.value_or(plan.by_blocks && !plan.follows_paper);
  plan.features.add(Feature::kBlock, partial)
      .add(Feature::kLipschitz, plan.follows_paper)
      .add(Feature::kComparedMethod, !plan.by_blocks && plan.method != kSinkhorn);
  list_unused(plan, options);
  return plan;
}

}  // namespace wbary
