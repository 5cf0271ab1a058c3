#pragma once

#include <vector>

#include "iterate/objective.h"
#include "objective/pair_proof.h"

namespace wbary {

/// Pairwise transport: one agent whose estimate must become b. φ(u) = <a, log K exp(u)> - <b, u>,
/// with no constraint. The target acts as a neighbour that never moves, so d = log b - log q.
class FixedTarget final : public Objective, private Mixer {
 public:
  /// It refers to its arguments.
  FixedTarget(Marginals& marginals, ConstValues target, PairProof& proof);

  const Team& team() const override { return marginals_.team(); }
  void origin(std::size_t slot, Values u) const override;
  void set_reg(double reg) override { marginals_.set_reg(reg); }
  void evaluate(AgentVectors points, bool with_values) override;
  const Rows& log_estimates() const override { return marginals_.logs(); }
  Value value(std::size_t /*slot*/) const override { return value_; }
  Mixer& mixer() override { return *this; }
  double error(AgentVectors estimates) override;
  Enclosure certify(AgentVectors points) override;

 private:
  void share(const Rows& signals, std::int64_t /*round*/) override { signal_ = signals[0]; }
  double direction(std::size_t slot, std::size_t thread, Values out) override;
  ConstValues base() const override { return target_; }

  Marginals& marginals_;
  ConstValues target_;
  PairProof& proof_;
  std::vector<double> log_target_;
  std::vector<std::size_t> empty_bins_;
  ConstValues signal_;
  Value value_;
};

}  // namespace wbary
