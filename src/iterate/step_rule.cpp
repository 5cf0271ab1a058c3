#include "iterate/step_rule.h"

#include <array>

#include "base/vector_ops.h"

namespace wbary {

ConstValues StepRule::estimate(std::size_t slot, Values spare) const {
  vec::exp(objective_.log_estimates()[slot], 0, spare);
  return spare;
}

void StepRule::start_from(AgentVectors points) {
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(points(slot, iterate(slot)), iterate(slot));
  });
}

void StepRule::evaluate(const Round& round) {
  objective_.evaluate([&](std::size_t slot, Values spare) { return point(slot, spare); },
                      needs_value(round));
}

bool StepRule::is_stale() {
  const Anchors* anchors = objective_.layout().anchors;
  return anchors != nullptr && network_.max(anchors->are_stale() ? 1 : 0) > 0;
}

void StepRule::renew() {
  if (Anchors* anchors = objective_.layout().anchors) anchors->drop();
}

double StepRule::error() {
  return objective_.error([&](std::size_t slot, Values spare) { return estimate(slot, spare); });
}

Enclosure StepRule::certify() {
  return objective_.certify([&](std::size_t slot, Values spare) { return point(slot, spare); });
}

bool StepRule::obeys_constraint(double tol, bool restore) {
  const auto points = [&](std::size_t slot, Values spare) { return point(slot, spare); };
  const std::optional<ConstValues> excess = objective_.duals().constraint_excess(points, tol);
  if (!excess || !restore) return !excess;
  start_from([&](std::size_t slot, Values u) {
    copy_values(point(slot, u), u);
    vec::combine(-1, *excess, 1, u, u);
    return u;
  });
  return false;
}

std::unique_ptr<StepRule> StepKind::make(Objective& objective, Network& network,
                                         const StepSettings& settings) const {
  std::unique_ptr<StepRule> rule = construct(objective, network, settings);
  rule->start_from([&](std::size_t slot, Values u) {
    objective.duals().origin(slot, u);
    return u;
  });
  return rule;
}

const StepKind& kind_of(Steps steps) {
  static constexpr std::array kKinds{StepKind{Signal::kLogMass, 10, auto_steps},
                                     StepKind{Signal::kLogMass, 6, scaled_steps},
                                     StepKind{Signal::kMass, 7, lipschitz_steps}};
  return kKinds.at(static_cast<std::size_t>(steps));
}

}  // namespace wbary
