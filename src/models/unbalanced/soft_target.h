#pragma once

#include "models/unbalanced/soft_marginals.h"
#include "objective/certificate.h"
#include "objective/target_objective.h"

namespace wbary {

/// Unbalanced transport to a fixed target b. Its point is the dual less τ log b, which is smooth.
class SoftTarget final : public TargetObjective {
 public:
  /// From the one agent of `marginals` to `target`. Both have mass 1, and stand for the given
  /// totals. It refers to them. Under unequal penalties it proves no lower bound.
  SoftTarget(Marginals& marginals, ConstValues target, Penalties rho, double source_total,
             double target_total);

  Layout layout() const override { return marginals_.layout(soft_.stiffness()); }
  void pose(const Stage& stage) override;
  void evaluate(AgentVectors points, bool with_values) override;
  const Rows& log_estimates() const override { return soft_.log_columns(); }
  ConstValues aim(std::size_t slot) const override { return soft_.aim(slot); }
  Value value(std::size_t slot) const override;
  Mixer& mixer() override { return soft_; }
  double error(AgentVectors /*estimates*/) override { return soft_.error(0); }
  ConstValues consensus() const override { return soft_.aim(0); }
  Enclosure certify(AgentVectors points) override;
  ConstValues f() const override { return f_; }
  ConstValues g() const override { return soft_.dual(0); }
  DualBound& potentials() override { return potentials_; }

 private:
  DualBound bound() const;

  Marginals& marginals_;
  ConstValues target_;
  SoftMarginals soft_;
  double log_unit_;   ///< Of the geometric mean of the totals.
  double log_ratio_;  ///< Of the target's total to that.
  std::vector<double> log_target_;
  std::vector<double> f_;
  DualBound potentials_;
};

}  // namespace wbary
