#include "objective/fixed_target.h"

#include <cmath>

#include "base/vector_ops.h"

namespace wbary {

FixedTarget::FixedTarget(Marginals& marginals, ConstValues target, PairProof& proof)
    : marginals_(marginals), own_target_(target), proof_(proof) {
  aim_at(target);
}

void FixedTarget::aim_at(ConstValues target) {
  target_ = target;
  log_target_.resize(target.size());
  vec::log(target, 0, log_target_);
  empty_bins_.clear();
  for (std::size_t j = 0; j < target.size(); ++j) {
    if (log_target_[j] < kLogFloor) empty_bins_.push_back(j);
  }
}

void FixedTarget::pose(const Stage& stage) {
  marginals_.pose(stage);
  if (std::exchange(level_, stage.level) == stage.level) return;
  if (stage.level == 0) return aim_at(own_target_);
  coarse_target_ = marginals_.on_level(own_target_);
  aim_at(coarse_target_);
}

void FixedTarget::refine(const Stage& to, double ratio, FunctionRef<Values(std::size_t)> points) {
  marginals_.refine(to, points);
  pose(to);
  vec::combine(1, log_target_, ratio, points(0), points(0));
}

// The potential is needed on the empty bins too, so it is worked out from the rows.
void FixedTarget::remove_offset(std::size_t /*slot*/, Values u) {
  const Kernel& kernel = marginals_.kernel(0);
  std::vector<double> f = marginals_.on_level(marginals_.agent(0).measure);
  kernel.log_rows(u, u, marginals_.workspace(0));
  vec::scale(-1, u, u);
  vec::log_plus(f, u, 0, f);
  kernel.log_columns(f, u, marginals_.workspace(0));
  vec::scale(-1, u, u);
}

void FixedTarget::add_offset(std::size_t /*slot*/, Values u) const {
  vec::combine(1, u, 1, log_target_, u);
}

void FixedTarget::rescale(std::size_t /*slot*/, double ratio, Values u) const {
  vec::combine(ratio, u, 1 - ratio, log_target_, u);
  for (const std::size_t j : empty_bins_) u[j] = kLogZero;
}

void FixedTarget::origin(std::size_t /*slot*/, Values u) const {
  std::ranges::fill(u, 0);
  for (const std::size_t j : empty_bins_) u[j] = kLogZero;
}

void FixedTarget::evaluate(AgentVectors points, bool with_values) {
  const ConstValues u = points(0, local().scratch(0));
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
  return vec::l1_distance(estimates(0, local().scratch(0)), target_);
}

Enclosure FixedTarget::certify(AgentVectors points) {
  return proof_.consider({{}, points(0, local().scratch(0))});
}

}  // namespace wbary
