#pragma once

#include <memory>
#include <string_view>

#include "iterate/method.h"
#include "iterate/objective.h"
#include "wbary/options.h"

namespace wbary {

/// Finds the next point of an objective from its mixed signals.
class StepRule : public Method {
 public:
  /// The point at which an agent is evaluated.
  virtual ConstValues point(std::size_t slot, Values spare) const = 0;
  /// The agent's view of the solution.
  virtual ConstValues estimate(std::size_t slot, Values spare) const;
  /// Replaces the objective's origin, before the loop runs.
  void start_from(AgentVectors points);

  void pose(const Stage& stage) override { objective_.pose(stage); }
  void prepare() override {
    objective_.prepare([&](std::size_t slot, Values spare) { return point(slot, spare); });
  }
  void evaluate(const Round& round) override;
  void complete() override { objective_.complete(); }
  bool is_stale() override;
  void renew() override;
  double error() override;
  Enclosure certify() override;
  bool obeys_constraint(double tol, bool restore) override;
  void retire() override { objective_.retire(); }

 protected:
  StepRule(Objective& objective, Network& network)
      : objective_(objective), network_(network), local_(objective.layout().local) {}

  /// The vector that `carry_over` starts from.
  virtual Values iterate(std::size_t slot) const = 0;
  virtual bool needs_value(const Round& /*round*/) const { return false; }

  ConstValues aim_or(std::size_t slot, ConstValues base) const {
    const ConstValues aim = objective_.aim(slot);
    return aim.empty() ? base : aim;
  }

  Objective& objective_;
  Network& network_;
  const LocalAgents& local_;
};

struct LineProblem;

struct StepSettings {
  double blocks = 1;        ///< How many of the mixer's blocks cover the coordinates.
  bool accelerated = true;  ///< Otherwise each step stands alone.
  bool steady = true;       ///< The mixer is the same map in every round.
  Geometry::Scale costs;
  /// Not all of a dual vector is a potential, so the objective carries it from stage to stage.
  bool objective_rescales = false;
  bool is_classical =
      false;  ///< The objective is that of a balanced barycenter with an exact mean.
  const LineProblem* line = nullptr;  ///< If the measures lie on a long one, and mixing is a mean.
};

/// A rule, and what it needs of the network and of memory.
struct StepKind {
  Signal signal;
  std::size_t vectors;  ///< That a solve holds for each agent, at least.
  std::unique_ptr<StepRule> (*construct)(Objective&, Network&, const StepSettings&);

  /// The rule, at the objective's origin.
  std::unique_ptr<StepRule> make(Objective& objective, Network& network,
                                 const StepSettings& settings) const;
};
const StepKind& kind_of(Steps steps);

/// Whether the solve is the paper's, at the one regularization that epsilon implies.
inline bool keeps_one_reg(Steps steps, const Accuracy& accuracy) {
  return steps == Steps::kLipschitz && accuracy.epsilon && !accuracy.relative;
}

std::unique_ptr<StepRule> scaled_steps(Objective&, Network&, const StepSettings&);
std::unique_ptr<StepRule> auto_steps(Objective&, Network&, const StepSettings&);
std::unique_ptr<StepRule> lipschitz_steps(Objective&, Network&, const StepSettings&);

}  // namespace wbary
