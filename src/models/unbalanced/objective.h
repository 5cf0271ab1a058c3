#pragma once

#include <cmath>

#include "base/logs.h"
#include "models/unbalanced/soft_marginals.h"
#include "objective/barycenter_objective.h"

namespace wbary {

/// The barycenter of measures of any mass. The shares must obey Σ w_k S_k = 1, which is not linear
/// in the duals, so each point is first shifted onto it. That takes exact sums over all agents,
/// which travel along a spanning tree of the graph. The barycenter is Σ w_k c_k.
class Unbalanced final : public BarycenterObjective {
 public:
  /// `weights` and `masses` are of all agents, of which `local` are this rank's.
  Unbalanced(Marginals& marginals, Network& network, double rho, ConstValues weights,
             ConstValues masses, std::span<const std::size_t> local);

  Layout layout() const override { return marginals_.layout(soft_.stiffness()); }
  void pose(const Stage& stage) override;
  void refine(const Stage& to, double ratio, FunctionRef<Values(std::size_t)> points) override;
  void prepare(AgentVectors points) override;
  void evaluate(AgentVectors /*points*/, bool /*with_values*/) override { soft_.evaluate(); }
  void complete() override;
  const Rows& log_estimates() const override { return soft_.log_columns(); }
  ConstValues aim(std::size_t slot) const override { return soft_.aim(slot); }
  Value value(std::size_t slot) const override;
  Mixer& mixer() override { return soft_; }

  double error(AgentVectors estimates) override;
  ConstValues consensus() const override { return barycenter_; }
  Enclosure certify(AgentVectors points) override;

  std::vector<double> take_barycenter() override;
  const std::vector<double>& costs() const override { return costs_; }
  void estimate(std::size_t slot, ConstValues own, Values out) const override;
  void dual(std::size_t slot, ConstValues point, Values out) const override;

 private:
  double unit() const { return std::exp(soft_.power() * log_mean_); }
  /// A measure without mass has the plan 0 and the share 0, and its dual never moves.
  bool is_empty(std::size_t slot) const { return log_shares_[slot] < kLogFloor; }

  Marginals& marginals_;
  Network& network_;
  const LocalAgents& local_;
  SoftMarginals soft_;
  double mean_ = 0;      ///< (Σ w √mass)², the barycenter's mass if nothing had to move.
  double log_mean_ = 0;  ///< 0 if there is no mass at all.
  std::vector<double> weights_;
  std::vector<double> log_shares_;  ///< Each agent's S in that case, √(mass / mean).
  std::vector<double> lowest_, excess_, barycenter_, log_barycenter_;
  std::vector<double> costs_;
};

}  // namespace wbary
