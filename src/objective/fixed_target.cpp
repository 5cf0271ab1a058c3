#include "objective/fixed_target.h"

#include <cmath>

#include "base/vector_ops.h"

namespace wbary {

FixedTarget::FixedTarget(Marginals& marginals, ConstValues target, PairProof& proof)
    : marginals_(marginals), target_(target), proof_(proof), log_target_(target.size()) {
  vec::log(target, 0, log_target_);
  for (std::size_t j = 0; j < target.size(); ++j) {
    if (target[j] == 0) empty_bins_.push_back(j);
  }
}

void FixedTarget::origin(std::size_t /*slot*/, Values u) const {
  std::ranges::fill(u, 0);
  for (const std::size_t j : empty_bins_) u[j] = kLogZero;
}

void FixedTarget::evaluate(AgentVectors points, bool with_values) {
  const ConstValues u = points(0, team().scratch(0));
  marginals_.evaluate([&](std::size_t /*slot*/, Values /*spare*/) { return u; }, with_values);
  if (with_values)
    value_ = {marginals_.value(0) - vec::dot(target_, u), std::abs(marginals_.value(0))};
}

double FixedTarget::direction(std::size_t /*slot*/, std::size_t /*thread*/, Values out) {
  vec::combine(1, log_target_, -1, signal_, out);
  for (const std::size_t j : empty_bins_) out[j] = 0;
  return 0;
}

double FixedTarget::error(AgentVectors estimates) {
  return vec::l1_distance(estimates(0, team().scratch(0)), target_);
}

Enclosure FixedTarget::certify(AgentVectors points) {
  return proof_.offer({{}, points(0, team().scratch(0))});
}

}  // namespace wbary
