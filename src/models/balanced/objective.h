#pragma once

#include <memory>
#include <vector>

#include "barycenter/model.h"
#include "objective/barycenter_objective.h"
#include "objective/marginals.h"

namespace wbary {

/// The barycenter of measures of mass 1: φ_k(u) = <r_k, log K exp(u)>, under Σ μ_k u_k = 0.
class Balanced final : public BarycenterObjective, public DualSpace {
 public:
  explicit Balanced(const ObjectiveParts& parts);

  Layout layout() const override { return marginals_.layout(); }
  DualSpace& duals() override { return *this; }
  void pose(const Stage& stage) override;
  void refine(const Stage& to, double ratio, FunctionRef<Values(std::size_t)> points) override;
  void evaluate(AgentVectors points, bool with_values) override {
    marginals_.evaluate(points, with_values);
  }
  const Rows& log_estimates() const override { return marginals_.logs(); }
  Value value(std::size_t slot) const override;
  double idle_constant(std::size_t slot, double mean_value) const override {
    return local_.total(marginals_.value(slot)) - mean_value;
  }
  Mixer& mixer() override { return *mixer_; }

  /// Forms Σ w_k q_k, and returns the largest L1 distance from a q_k to it.
  double error(AgentVectors estimates) override;
  ConstValues consensus() const override { return barycenter_; }
  std::optional<ConstValues> constraint_excess(AgentVectors points, double tol) override;
  /// Rounds each agent's plan onto that barycenter.
  Enclosure certify(AgentVectors points) override { return certify(points, points); }
  /// The same, with the plans of `points`, and the lower bound of `potentials`.
  Enclosure certify(AgentVectors points, AgentVectors potentials);
  void retire() override;

  std::vector<double> take_barycenter() override { return std::move(barycenter_); }
  const std::vector<double>& costs() const override { return costs_; }
  double forbidden_mass() const override { return forbidden_; }

 private:
  /// Σ μ_k u_k in the cost's units, unless that is known since the last `error`.
  void sum_duals(AgentVectors duals);
  Marginals& marginals_;
  Network& network_;
  const LocalAgents& local_;
  std::vector<double> weights_;  ///< Of the local agents.
  HiddenCosts hidden_;
  std::unique_ptr<Mixer> mixer_;
  std::vector<double> barycenter_;
  std::vector<double> distances_;
  std::vector<double> costs_;
  std::vector<double> excess_;
  double excess_error_ = 0;  ///< More than any of its entries has lost to rounding.
  bool has_excess_ = false;
  double forbidden_ = 0;
};

}  // namespace wbary
