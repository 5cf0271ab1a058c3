#include "models/unbalanced/soft_marginals.h"

#include <cmath>
#include <limits>

#include "base/refuse.h"
#include "base/vector_ops.h"

namespace wbary {

SoftMarginals::SoftMarginals(Marginals& marginals, Penalties rho)
    : marginals_(marginals),
      rho_(rho),
      lifts_(marginals.local().size()),
      masses_(lifts_.size()),
      bytes_(lifts_.size()) {
  for (Rows* rows : {&duals_, &columns_, &log_aims_, &aims_})
    *rows = Rows(lifts_.size(), marginals.local().width());
}

void SoftMarginals::pose() {
  for (Rows* rows : {&duals_, &columns_, &log_aims_, &aims_})
    rows->set_width(marginals_.local().width());
}

void SoftMarginals::evaluate() {
  marginals_.evaluate([&](std::size_t slot, Values /*spare*/) { return duals_[slot]; },
                      rho_.rows == kInfinity, row_power());
  marginals_.local().for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const Values logs = log_columns()[slot];
    const double lift = lifts_[slot].columns;
    for (double& value : logs) value += lift;
    vec::exp(logs, 0, columns_[slot]);
  });
}

void SoftMarginals::take_aim(std::size_t slot) {
  vec::exp(log_aims_[slot], 0, aims_[slot]);
  const double own = vec::sum(columns_[slot]);
  const LocalAgents& local = marginals_.local();
  masses_[slot] = {own, local.total(own), local.total(vec::sum(aims_[slot]))};
}

double SoftMarginals::error(std::size_t slot) const {
  const LocalAgents& local = marginals_.local();
  return local.ranks().greatest(local.total(vec::l1_distance(columns_[slot], aims_[slot])) /
                                std::max(masses_[slot].aim, 1e-280));
}

// A plain step mends only the share 2 γ / ρ of an error in the total mass, so half of that
// error is mended directly.
double SoftMarginals::direction(std::size_t slot, std::size_t /*thread*/, Values out) {
  const double tau = power();
  const Masses& mass = masses_[slot];
  const double gap = (mass.aim - mass.columns) / std::max(mass.aim + mass.columns, 1e-280);
  // What is left of equal masses is rounding, which must not be magnified.
  const double constant =
      !plain_ && std::abs(gap) > 1e-13 ? tau * row_power() * gap / stiffness() : 0;
  const ConstValues aim = log_aims_[slot];
  const ConstValues signal = (*signals_)[slot];
  for (std::size_t j = 0; j < out.size(); ++j)
    out[j] = aim[j] < kLogFloor ? 0 : tau * (aim[j] - signal[j]) + constant;
  return bytes_[slot] * static_cast<double>(out.size());
}

SoftMarginals::Figures SoftMarginals::figures(std::size_t slot, Workspace& work) const {
  const auto& [measure, geometry] = marginals_.agent(slot);
  const LocalAgents& local = marginals_.local();
  const Lift& lift = lifts_[slot];
  std::vector<double> spare(marginals_.closed().empty() ? 0 : local.width());
  const ConstValues u = marginals_.masked(duals_[slot], spare);
  Figures found{std::vector<double>(measure.size())};
  std::vector<double>& f = found.f;
  std::vector<double> log_mass(f.size());
  std::vector<double> log_rows(f.size());
  vec::log(measure, 0, log_mass);
  marginals_.plan_kernel(slot).log_rows(u, log_rows, work);
  for (std::size_t i = 0; i < f.size(); ++i) {
    f[i] = log_mass[i] < kLogFloor ? kLogZero
                                   : row_power() * (log_mass[i] - log_rows[i]) + lift.columns;
    log_rows[i] += f[i];
  }
  std::vector<double> rows(f.size());
  vec::exp(log_rows, 0, rows);
  double size = 0;
  for (std::size_t i = 0; i < f.size(); ++i) size += rows[i] > 0 ? rows[i] * std::abs(f[i]) : 0;
  for (std::size_t j = 0; j < u.size(); ++j)
    size += columns_[slot][j] > 0 ? columns_[slot][j] * std::abs(u[j]) : 0;

  const double moved = marginals_.plan_kernel(slot).plan_cost({f, u, rows, columns_[slot]}, work);
  const double penalty =
      penalty_of(rho_.rows, local.total(divergence(log_rows, log_mass, lift.mass - lift.unit)));
  const Geometry::Scale scale = geometry->scale();
  const double mass = std::max(masses_[slot].columns, 1e-280);
  const double exponents =
      kSafeNats + (local.total(size) + std::abs(moved) / marginals_.reg()) / mass;
  const double unit = std::exp(lift.unit);
  found.allowance =
      unit * 4 * std::numeric_limits<double>::epsilon() * exponents *
      (masses_[slot].columns * std::max(std::abs(scale.lowest), std::abs(scale.highest)) + penalty);
  found.cost = unit * (moved + penalty) + found.allowance;
  found.repair =
      penalty_of(unit * rho(), local.total(divergence(log_columns()[slot], log_aims_[slot], 0)));
  for (double& value : f) value += lift.unit;
  if (scale.forbidden_cost > 0) {
    found.forbidden_share = marginals_.plan_kernel(slot).forbidden_mass(f, u, work) /
                            std::max({unit * mass, std::exp(lift.mass), 1e-280});
  }
  return found;
}

double SoftMarginals::gain(ConstValues mass, ConstValues potential) const {
  double sum = 0;
  double size = 0;
  for (std::size_t i = 0; i < mass.size(); ++i) {
    if (mass[i] == 0) continue;
    const double term = -mass[i] * std::expm1(-potential[i] / rho());
    sum += term;
    size += std::abs(term) * std::max(1.0, -potential[i] / rho() / 20);
  }
  return sum - 1e-14 * size;
}

long double mass_divergence(long double p, long double q) {
  if (p == 0 || q == 0) return q;  // A mass that has underflowed costs nothing.
  const long double excess = (p - q) / q;
  if (std::abs(excess) < 1e-5L)
    return q * excess * excess * (0.5L - excess / 6 + excess * excess / 12);
  return p * std::log(p / q) - p + q;
}

double mass_divergence(ConstValues p, ConstValues q) {
  long double sum = 0;
  for (std::size_t k = 0; k < p.size(); ++k) sum += mass_divergence(p[k], q[k]);
  return static_cast<double>(sum);
}

Schedule::Limits unbalanced_reg_limits(double rho, std::size_t bins, double mass) {
  const double entropy =
      2 * std::log(static_cast<double>(bins)) + (mass > 0 ? std::abs(std::log(mass)) : 0);
  return {0.008 * rho / std::max(entropy, 2.0), rho};
}

void require_finite_mass(const Geometry::Scale& scale, double marginals, double rho, double reg) {
  constexpr double kMostGrowth = 300;
  if (-scale.lowest <= kMostGrowth * (reg + marginals * rho)) return;
  refuse(
      "‹unbalanced› is {}, and a cost of {:.6g} rewards so much new mass that doubles cannot hold "
      "it; "
      "it must be at least {:.2g}, or the costs higher",
      rho, scale.lowest, -1.1 * scale.lowest / (kMostGrowth * marginals));
}

double divergence(ConstValues log_p, ConstValues log_q, double shift) {
  double sum = 0;
  for (std::size_t k = 0; k < log_p.size(); ++k) {
    if (log_q[k] < kLogFloor) continue;
    const double q = std::exp(log_q[k] + shift);
    const double ratio = std::max(log_p[k] - log_q[k] - shift, -1e6);
    const double p = std::exp(log_p[k]);
    sum += std::abs(ratio) < 1 ? q * (ratio * std::exp(ratio) - std::expm1(ratio))
                               : p * (ratio - 1) + q;
  }
  return sum;
}

}  // namespace wbary
