// What unbalanced pairs and barycenters share. Both minimize
//     <C, P> + γ Σ P (log P - 1) + ρ KL(P 1 | r) + ρ KL(Pᵀ 1 | q).
// With τ = ρ / (ρ + γ), a dual u gives the plan the columns c = exp(u) Kᵀ (r / K exp(u))^τ, and
// they should be S q, with the share S = exp(-γ u / ρ).
//
// Unequal masses alone put a constant of order ρ / γ into u. That is kept apart, as a `Lift`, so
// that it costs no digits, and the kernels see measures of mass 1.
#pragma once

#include <vector>

#include "iterate/objective.h"
#include "objective/marginals.h"

namespace wbary {

/// How an agent's plan relates to that of its measure of mass 1. All are logarithms.
struct Lift {
  double columns = 0;  ///< Added to log c, which is in units of exp(unit).
  double unit = 0;
  double mass = 0;  ///< Of the measure itself.
};

/// The weights of the two KL terms. A pair may have two that differ, of which one may be infinite.
/// The rows' then gives τ, and the columns' S.
struct Penalties {
  double rows = 1;
  double columns = 1;

  bool are_equal() const { return rows == columns; }
};

/// A marginal that is fixed pays nothing.
inline double penalty_of(double weight, double divergence) {
  return weight < kInfinity ? weight * divergence : 0;
}

class SoftMarginals final : public Mixer {
 public:
  /// It refers to `marginals`.
  SoftMarginals(Marginals& marginals, Penalties rho);

  double rho() const { return rho_.columns; }
  Penalties penalties() const { return rho_; }
  /// γ / ρ
  double softness() const { return marginals_.reg() / rho_.columns; }
  double row_softness() const { return marginals_.reg() / rho_.rows; }
  double power() const { return 1 / (1 + softness()); }
  double row_power() const { return 1 / (1 + row_softness()); }
  /// How much log(c / S) rises when u does everywhere.
  double stiffness() const { return 1 / power() - row_power(); }

  /// Follows the marginals' `pose`.
  void pose();
  /// The caller fills in these three: u and the lifts, and after `evaluate`, log(S q).
  Values dual(std::size_t slot) const { return duals_[slot]; }
  Lift& lift(std::size_t slot) { return lifts_[slot]; }
  Values log_aim(std::size_t slot) const { return log_aims_[slot]; }
  void evaluate();
  /// Follows the filling in of an agent's aim.
  void take_aim(std::size_t slot);

  const Rows& log_columns() const { return marginals_.logs(); }
  ConstValues columns(std::size_t slot) const { return columns_[slot]; }
  ConstValues aim(std::size_t slot) const { return aims_[slot]; }
  /// This rank's part of Σ c, and all of Σ S q.
  double column_mass(std::size_t slot) const { return masses_[slot].own_columns; }
  double aim_mass(std::size_t slot) const { return masses_[slot].aim; }
  /// Between c and S q, as a share of the latter's mass.
  double error(std::size_t slot) const;

  /// In the problem's own units.
  struct Figures {
    std::vector<double> f;  ///< With u, the log-scalings of the plan.
    double cost = 0;        ///< <C, P> + ρ KL(P 1 | r), with the allowance.
    double repair = 0;      ///< ρ KL(c | S q)
    double allowance = 0;
    double forbidden_share = 0;  ///< Of the measure's mass or the plan's, whichever is more.
  };
  Figures figures(std::size_t slot, Workspace& work) const;

  /// Σ mass (1 - exp(-potential / ρ)), over this rank's part, rounded down. It may be -infinity.
  double gain(ConstValues mass, ConstValues potential) const;

  /// Each agent's direction is τ log(S q / c), with a longer step on its constant.
  void share(const Rows& signals, std::int64_t /*round*/) override { signals_ = &signals; }
  double direction(std::size_t slot, std::size_t thread, Values out) override;
  void set_plain(bool plain) override { plain_ = plain; }
  /// What `direction` reports for each agent.
  void set_bytes(std::vector<double> bytes_a_value) { bytes_ = std::move(bytes_a_value); }

 private:
  struct Masses {
    double own_columns = 0, columns = 0, aim = 0;
  };

  Marginals& marginals_;
  Penalties rho_;
  Rows duals_, columns_, log_aims_, aims_;
  std::vector<Lift> lifts_;
  std::vector<Masses> masses_;
  std::vector<double> bytes_;
  const Rows* signals_ = nullptr;
  bool plain_ = false;
};

/// The entropy multiplies a plan's mass by exp(γ H / ρ), where H is its entropy for each unit of
/// mass. The last γ keeps that under 1%, for plans of about this mass between about so many bins.
/// The first need not be above ρ, where a few rounds suffice.
Schedule::Limits unbalanced_reg_limits(double rho, std::size_t bins, double mass);

/// KL(p | q), for masses of any total.
double mass_divergence(ConstValues p, ConstValues q);
long double mass_divergence(long double p, long double q);

/// A negative cost c rewards mass, which grows as exp(-c / (γ + marginals × ρ)), where `marginals`
/// are held near given masses. Refuses growth that doubles cannot follow.
void require_finite_mass(const Geometry::Scale& scale, double marginals, double rho, double reg);

/// KL(exp(log_p) | exp(log_q + shift)), for masses of any total.
double divergence(ConstValues log_p, ConstValues log_q, double shift);

}  // namespace wbary
