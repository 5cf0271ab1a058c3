#pragma once

#include <vector>

#include "iterate/objective.h"
#include "objective/pair_proof.h"

namespace wbary {

/// Pairwise transport: one agent whose estimate must become b. φ(u) = <a, log K exp(u)> - <b, u>,
/// with no constraint. The target acts as a neighbour that never moves, so d = log b - log q.
class FixedTarget final : public Objective, private Mixer, private DualSpace {
 public:
  /// It refers to its arguments.
  FixedTarget(Marginals& marginals, ConstValues target, PairProof& proof);

  Layout layout() const override { return marginals_.layout(); }
  DualSpace& duals() override { return *this; }
  void pose(const Stage& stage) override;
  void refine(const Stage& to, double ratio, FunctionRef<Values(std::size_t)> points) override;
  void evaluate(AgentVectors points, bool with_values) override;
  const Rows& log_estimates() const override { return marginals_.logs(); }
  Value value(std::size_t /*slot*/) const override { return value_; }
  Mixer& mixer() override { return *this; }
  double error(AgentVectors estimates) override;
  ConstValues consensus() const override { return target_; }
  Enclosure certify(AgentVectors points) override;

 private:
  /// At the solution u = log b - log Kᵀ exp(f), and only the second term is a potential.
  void origin(std::size_t slot, Values u) const override;
  void remove_offset(std::size_t slot, Values u) override;
  void add_offset(std::size_t slot, Values u) const override;
  void rescale(std::size_t slot, double ratio, Values u) const override;
  double idle_constant(std::size_t slot, double /*mean_value*/) const override {
    return marginals_.value(slot);
  }
  const LocalAgents& local() const { return marginals_.local(); }
  void share(const Rows& signals, std::int64_t /*round*/) override { signal_ = signals[0]; }
  double direction(std::size_t slot, std::size_t thread, Values out) override;
  ConstValues base() override { return target_; }
  void aim_at(ConstValues target);

  Marginals& marginals_;
  std::int64_t level_ = 0;
  ConstValues own_target_;
  std::vector<double> coarse_target_;
  ConstValues target_;  ///< One of those two.
  PairProof& proof_;
  std::vector<double> log_target_;
  std::vector<std::size_t> empty_bins_;
  ConstValues signal_;
  Value value_;
};

}  // namespace wbary
