#include "models/balanced/objective.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/vector_ops.h"
#include "objective/certificate.h"

namespace wbary {

Balanced::Balanced(const ObjectiveParts& parts)
    : marginals_(parts.marginals),
      network_(parts.network),
      local_(marginals_.local()),
      hidden_(parts.hidden),
      mixer_(network_.mixer(local_.width())),
      distances_(local_.size()),
      costs_(local_.size()) {
  for (const std::size_t agent : parts.local) weights_.push_back(parts.weights[agent]);
}

void Balanced::pose(const Stage& stage) {
  marginals_.pose(stage);
  barycenter_.resize(local_.width());
  excess_.resize(local_.width());
}

void Balanced::refine(const Stage& to, double ratio, FunctionRef<Values(std::size_t)> points) {
  marginals_.refine(to, points);
  pose(to);
  network_.sum(
      [&](std::size_t slot, Values out) {
        vec::scale(network_.mass(slot), points(slot).first(out.size()), out);
        return out;
      },
      excess_);
  for (std::size_t slot = 0; slot < local_.size(); ++slot)
    vec::combine(-ratio, excess_, ratio, points(slot), points(slot));
}

Objective::Value Balanced::value(std::size_t slot) const {
  return {marginals_.value(slot), std::abs(marginals_.value(slot))};
}

double Balanced::error(AgentVectors estimates) {
  has_excess_ = false;
  network_.weighted_sum(weights_, estimates, barycenter_);
  vec::scale(1 / local_.total(vec::sum(barycenter_)), barycenter_, barycenter_);
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    distances_[slot] =
        local_.total(vec::l1_distance(estimates(slot, local_.scratch(thread)), barycenter_));
  });
  double largest = 0;
  for (const double distance : distances_) {
    largest = std::isnan(distance) ? std::numeric_limits<double>::infinity()
                                   : std::max(largest, distance);
  }
  return network_.max(largest);
}

void Balanced::sum_duals(AgentVectors duals) {
  if (std::exchange(has_excess_, true)) return;
  excess_error_ = network_.sum_with_error(
      [&](std::size_t slot, Values out) {
        vec::scale(marginals_.reg() * network_.mass(slot), duals(slot, out), out);
        return out;
      },
      excess_);
}

// An excess multiplies the barycenter by about its exponential, so a constant one does no harm. But
// a large constant, in the excess or in one dual, may mean that no digits are left.
std::optional<ConstValues> Balanced::constraint_excess(AgentVectors points, double tol) {
  sum_duals(points);
  const double reg = marginals_.reg();
  const double mean = local_.total(vec::dot(barycenter_, excess_)) / reg;
  double change = 0;
  for (std::size_t j = 0; j < excess_.size(); ++j)
    change += barycenter_[j] * std::abs(excess_[j] / reg - mean);
  change = local_.total(change);
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    const double constant = vec::dot(barycenter_, points(slot, local_.scratch(0)));
    if (!(std::abs(mean) + 0x1p-50 * std::abs(constant) < 1e-3)) change = kInfinity;
  }
  if (network_.max(local_.size() > 0 ? change : 0) <= std::max(tol, 1e-9)) return std::nullopt;
  has_excess_ = false;
  vec::scale(1 / reg, excess_, excess_);
  return excess_;
}

Enclosure Balanced::certify(AgentVectors points, AgentVectors potentials) {
  enum Sum { kCost, kRepair, kAllowance, kBound, kFloor, kForbidden, kSums };
  Tally tally(network_, kSums);
  network_.agree([&] {
    marginals_.for_each([&](std::size_t slot, std::size_t thread) {
      const auto& [measure, geometry] = marginals_.agent(slot);
      const double reg = marginals_.reg_of(slot);
      Workspace& work = marginals_.workspace(thread);
      const Values terms = tally.terms(slot);
      const Values spare = local_.scratch(thread);
      terms[kBound] =
          row_bound(*geometry, measure, marginals_.min_rows(slot, potentials(slot, spare), work));
      const ConstValues u = marginals_.masked(points(slot, spare), spare);
      terms[kFloor] = geometry->scale().lowest;
      const RoundedPlan plan = round_plan(*geometry, marginals_.plan_kernel(slot), reg, measure,
                                          barycenter_, {}, u, work, hidden_.stake);
      if (on_plan) on_plan(slot, plan, work);
      const double offset = hidden_.offsets[slot];
      const double rounding = 1e-15 * std::abs(offset);
      terms[kBound] += offset - rounding;
      terms[kFloor] += offset - rounding;
      terms[kCost] = costs_[slot] = plan.cost + offset + rounding;
      terms[kRepair] = plan.repair;
      terms[kAllowance] = plan.allowance + 2 * rounding;
      terms[kForbidden] = plan.forbidden / weights_[slot];
      vec::scale(local_.leads() ? weights_[slot] : 0, terms, terms);
    });
  });
  tally.reduce();
  forbidden_ = tally.sum(kForbidden);

  // The bound assumes Σ μ_k u_k = 0. Adding the least entry of that sum, rounded down, makes it
  // hold whatever has become of the constraint.
  sum_duals(potentials);
  const double least =
      -network_.max(excess_.empty() ? kLogZero : -std::ranges::min(excess_)) - excess_error_;
  return {std::max(tally.sum(kFloor), tally.sum(kBound) + least), tally.sum(kCost),
          tally.sum(kRepair), tally.sum(kAllowance)};
}

void Balanced::retire() {
  mixer_.reset();
  marginals_.retire();
}

}  // namespace wbary
