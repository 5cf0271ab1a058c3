#include "models/unbalanced/objective.h"

#include <algorithm>
#include <limits>

#include "base/refuse.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

/// A round needs a maximum and two sums, each of which goes up the tree and down again.
constexpr double kVectorsAnEdge = 6;

}  // namespace

Unbalanced::Unbalanced(Marginals& marginals, Network& network, double rho, ConstValues weights,
                       ConstValues masses, std::span<const std::size_t> local)
    : marginals_(marginals),
      network_(network),
      local_(marginals.local()),
      soft_(marginals, {rho, rho}),
      costs_(local.size()) {
  double root = 0;
  for (std::size_t k = 0; k < weights.size(); ++k) root += weights[k] * std::sqrt(masses[k]);
  log_mean_ = root > 0 ? 2 * std::log(root) : 0;
  mean_ = root * root;
  std::vector<double> bytes;
  for (const std::size_t k : local) {
    weights_.push_back(weights[k]);
    log_shares_.push_back(masses[k] > 0 ? std::log(std::sqrt(masses[k]) / root) : kLogZero);
    bytes.push_back(k == 0 ? 0 : 8 * kVectorsAnEdge);
  }
  soft_.set_bytes(std::move(bytes));
}

void Unbalanced::pose(const Stage& stage) {
  marginals_.pose(stage);
  soft_.pose();
  for (auto* vector : {&lowest_, &excess_, &barycenter_, &log_barycenter_})
    vector->resize(local_.width());
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    soft_.lift(slot) = {is_empty(slot) ? kLogZero : soft_.power() * log_shares_[slot],
                        soft_.power() * log_mean_, log_mean_ + 2 * log_shares_[slot]};
  }
}

// What all duals have in common is left to the next shift onto the constraint.
void Unbalanced::refine(const Stage& to, double ratio, FunctionRef<Values(std::size_t)> points) {
  for (std::size_t slot = 0; slot < local_.size(); ++slot)
    copy_values(soft_.dual(slot), points(slot));
  const double power = soft_.power();
  marginals_.refine(to, points, soft_.row_power());
  pose(to);
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    const double share = is_empty(slot) ? 0 : (1 - power) * log_shares_[slot];
    for (double& value : points(slot).first(local_.width()))
      value = ratio * power * (value + share);
  }
}

// Measured from each point's lowest dual, no share overflows. The sum is of S - 1, so that a large
// ρ loses no digits.
void Unbalanced::prepare(AgentVectors points) {
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(points(slot, soft_.dual(slot)), soft_.dual(slot));
  });
  std::ranges::fill(lowest_, kLogZero);
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    const ConstValues u = soft_.dual(slot);
    // An agent of next to no mass must not set the scale of a sum that it hardly enters.
    const double slight = std::min(log_shares_[slot] + 7, 0.0) / soft_.softness();
    for (std::size_t j = 0; j < u.size() && !is_empty(slot); ++j)
      lowest_[j] = std::max(lowest_[j], slight - u[j]);
  }
  network_.reduce_each(lowest_, 0);
  const double softness = soft_.softness();
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const Values u = soft_.dual(slot);
    const Values terms = soft_.log_aim(slot);
    is_empty(slot) ? vec::scale(0, u, u) : vec::combine(1, u, 1, lowest_, u);
    vec::scale(-softness, u, terms);
    vec::exp_less_one(terms, terms);
    vec::scale(weights_[slot] * std::exp(log_shares_[slot]), terms, terms);
  });
  network_.sum([&](std::size_t slot, Values /*spare*/) { return soft_.log_aim(slot); }, excess_);
  vec::log_one_plus(excess_, excess_);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    if (!is_empty(slot)) vec::combine(1, soft_.dual(slot), 1 / softness, excess_, soft_.dual(slot));
  });
}

void Unbalanced::complete() {
  network_.weighted_sum(
      weights_, [&](std::size_t slot, Values /*spare*/) { return soft_.columns(slot); },
      barycenter_);
  // What all agents' steps have in common is shifted out again, so a floor changes nothing.
  vec::log(barycenter_, 0, log_barycenter_);
  for (double& value : log_barycenter_) value = std::max(value, -700.0);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const Values aim = soft_.log_aim(slot);
    vec::combine(1, log_barycenter_, -soft_.softness(), soft_.dual(slot), aim);
    const double share = log_shares_[slot];
    for (double& value : aim) value += share;
    soft_.take_aim(slot);
  });
}

Objective::Value Unbalanced::value(std::size_t slot) const {
  const double value = (1 + 1 / soft_.softness()) * soft_.column_mass(slot);
  return {value, 10 * value};
}

double Unbalanced::error(AgentVectors /*estimates*/) {
  double largest = 0;
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    // A grid's kernel rounds exponents as large as its dearest move's. Leave room for that, but
    // never so much that a tolerance is out of reach.
    const Geometry& geometry = *marginals_.agent(slot).geometry;
    const double rounding =
        geometry.separable() != nullptr ? 2e-16 * geometry.scale().spread / marginals_.reg() : 0;
    const double found = soft_.error(slot);
    largest = std::max(largest, found + std::min(found, rounding));
  }
  return network_.max(largest);
}

// The lower bound is Σ w ρ <r, 1 - exp(-f / ρ)>, with f the c-transform of the potential.
Enclosure Unbalanced::certify(AgentVectors /*points*/) {
  enum Sum { kCost, kRepair, kAllowance, kBound, kFloor, kForbidden, kSums };
  const double rho = soft_.rho();
  Tally tally(network_, kSums);
  network_.agree([&] {
    marginals_.for_each([&](std::size_t slot, std::size_t thread) {
      const auto& [measure, geometry] = marginals_.agent(slot);
      Workspace& work = marginals_.workspace(thread);
      const SoftMarginals::Figures plan = soft_.figures(slot, work);
      const double penalty =
          local_.total(is_empty(slot) ? vec::sum(barycenter_)
                                      : divergence(log_estimates()[slot], log_barycenter_, 0));
      const std::vector<double> f = marginals_.min_rows(slot, soft_.dual(slot), work);
      const double share = std::exp(log_shares_[slot]);
      const double surplus = std::max(std::abs(std::expm1(log_shares_[slot])) - 1e-15, 0.0);
      const double gain = local_.total(is_empty(slot) ? 0 : soft_.gain(measure, f));
      const double lowest = is_empty(slot) ? 0 : geometry->scale().lowest;
      const Values terms = tally.terms(slot);
      terms[kCost] = costs_[slot] = plan.cost + unit() * rho * penalty * (1 + 1e-12);
      terms[kRepair] = plan.repair;
      terms[kAllowance] = plan.allowance;
      terms[kBound] =
          rho * mean_ * (surplus * surplus * (1 - 1e-13) + share * gain) - plan.allowance;
      // The same for the potentials 0.
      terms[kFloor] =
          lowest < 0 ? -rho * mean_ * share * share * std::expm1(-lowest / rho) * (1 + 1e-12) : 0;
      terms[kForbidden] = plan.forbidden_share / weights_[slot];
      vec::scale(local_.leads() ? weights_[slot] : 0, terms, terms);
    });
  });
  tally.reduce();
  // The costs of a split agent keep the price that they were read with.
  if (tally.sum(kForbidden) > 1e-9)
    refuse("‹unbalanced› is {}, so far above the costs that forbidden moves would be made", rho);
  // A sum that has overflowed bounds nothing.
  const auto bound = [&](Sum sum) {
    return std::isfinite(tally.sum(sum)) ? tally.sum(sum)
                                         : -std::numeric_limits<double>::infinity();
  };
  return {std::max(bound(kBound), bound(kFloor)), tally.sum(kCost), tally.sum(kRepair),
          tally.sum(kAllowance)};
}

std::vector<double> Unbalanced::take_barycenter() {
  std::vector<double> barycenter(barycenter_.size());
  vec::scale(unit(), barycenter_, barycenter);
  return barycenter;
}

void Unbalanced::estimate(std::size_t slot, ConstValues /*own*/, Values out) const {
  if (is_empty(slot)) return vec::scale(unit(), barycenter_, out);
  vec::combine(1, log_estimates()[slot], soft_.softness(), soft_.dual(slot), out);
  vec::exp(out, soft_.power() * log_mean_ - log_shares_[slot], out);
}

void Unbalanced::dual(std::size_t slot, ConstValues /*point*/, Values out) const {
  std::ranges::transform(soft_.dual(slot), out.begin(), [&](double u) {
    return is_empty(slot) ? std::numeric_limits<double>::infinity()
                          : u - log_shares_[slot] / soft_.softness();
  });
}

}  // namespace wbary
