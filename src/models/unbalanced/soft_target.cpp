#include "models/unbalanced/soft_target.h"

#include <cmath>

#include "base/vector_ops.h"

namespace wbary {

SoftTarget::SoftTarget(Marginals& marginals, ConstValues target, Penalties rho, double source_total,
                       double target_total)
    : marginals_(marginals),
      target_(target),
      soft_(marginals, rho),
      log_unit_((std::log(source_total) + std::log(target_total)) / 2),
      log_ratio_(std::log(target_total / source_total) / 2),
      log_target_(target.size()) {
  vec::log(target, 0, log_target_);
}

void SoftTarget::pose(const Stage& stage) {
  marginals_.pose(stage);
  // Scaling both measures by m scales the plan by m^((s + t) / (s + t + s t)), where s and t are
  // the rows' and the columns' softness. Unequal totals draw it to the side that is the harder.
  const double s = soft_.row_softness();
  const double t = soft_.softness();
  const double shrinking = ((s - t) * log_ratio_ - s * t * log_unit_) / (s + t + s * t);
  soft_.lift(0) = {0, log_unit_ + shrinking, log_unit_ - log_ratio_};
}

void SoftTarget::evaluate(AgentVectors points, bool /*with_values*/) {
  const Values u = soft_.dual(0);
  vec::combine(1, points(0, u), soft_.power(), log_target_, u);
  for (std::size_t j = 0; j < u.size(); ++j) u[j] = log_target_[j] < kLogFloor ? kLogZero : u[j];
  soft_.evaluate();
  const Values aim = soft_.log_aim(0);
  for (std::size_t j = 0; j < u.size(); ++j)
    aim[j] = log_target_[j] < kLogFloor ? kLogZero : log_target_[j] - soft_.softness() * u[j];
  soft_.take_aim(0);
}

Objective::Value SoftTarget::value(std::size_t /*slot*/) const {
  // Where a marginal is fixed, its term is the limit of the one for a penalty, less a constant.
  const double s = soft_.row_softness();
  const double t = soft_.softness();
  const double rows = s > 0 ? soft_.column_mass(0) * (1 + 1 / s) : marginals_.value(0);
  const double columns = t > 0 ? soft_.aim_mass(0) / t : -dot_where_positive(target_, g());
  return {rows + columns, 10 * (std::abs(rows) + std::abs(columns))};
}

// Feasible potentials are worth ρ <a, 1 - exp(-f / ρ)> + ρ <b, 1 - exp(-g / ρ)>. The best constant
// to move from one to the other has a closed form.
DualBound SoftTarget::bound() const {
  const auto& [source, geometry] = marginals_.agent(0);
  std::vector<double> guess(g().begin(), g().end());
  vec::scale_logs(marginals_.reg(), guess);
  DualBound bound =
      feasible_potentials(*geometry, source, target_, std::move(guess), marginals_.workspace(0));
  if (!soft_.penalties().are_equal()) {
    bound.value = -kInfinity;
    return bound;
  }
  // log <mass, exp(-potential / ρ)>, rounded up.
  const auto log_kept = [&](ConstValues mass, ConstValues potential) {
    if (const double gain = soft_.gain(mass, potential); std::abs(gain) < 0.5)
      return std::log1p(-gain);
    std::vector<double> terms(mass.size());
    vec::scale(-1 / soft_.rho(), potential, terms);
    vec::log_plus(mass, terms, 0, terms);
    const double top = vec::extremes(terms).highest;
    vec::exp(terms, -top, terms);
    return top + std::log(vec::sum(terms)) + 1e-14 * (1 + std::abs(top));
  };
  const double x = log_kept(source, bound.source);
  const double y = log_kept(target_, bound.target);
  const double rho = soft_.rho();
  const double apart = 2 * std::sinh(log_ratio_ / 2);
  bound.value = rho * std::exp(log_unit_) * (apart * apart - 2 * std::expm1((x + y) / 2));
  const double shift = rho * ((x - y) / 2 - log_ratio_);
  for (double& value : bound.source) value += shift;
  for (double& value : bound.target) value -= shift;
  if (bound.value < 0 && geometry->scale().lowest >= 0)
    return {std::vector<double>(source.size()), std::vector<double>(target_.size())};
  return bound;
}

Enclosure SoftTarget::certify(AgentVectors /*points*/) {
  SoftMarginals::Figures plan = soft_.figures(0, marginals_.workspace(0));
  f_ = std::move(plan.f);
  const double log_unit = soft_.lift(0).unit;
  const double penalty =
      divergence(log_estimates()[0], log_target_, log_unit_ + log_ratio_ - log_unit);
  DualBound found = bound();
  const Enclosure bounds{
      found.value, plan.cost + penalty_of(std::exp(log_unit) * soft_.rho(), penalty) * (1 + 1e-13),
      plan.repair, plan.allowance};
  if (potentials_.source.empty() || found.value > potentials_.value) potentials_ = std::move(found);
  return bounds;
}

}  // namespace wbary
