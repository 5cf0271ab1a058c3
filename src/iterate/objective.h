#pragma once

#include <algorithm>
#include <optional>

#include "base/vector_ops.h"
#include "iterate/enclosure.h"
#include "iterate/network.h"
#include "iterate/schedule.h"

namespace wbary {

/// A dual problem, as a step rule sees it: minimize Σ μ_k φ_k(u_k) over the agents' dual vectors,
/// which are in units of the regularization. A model is one implementation of this class.
class Objective {
 public:
  struct Value {
    double value = 0;
    double size = 0;  ///< Of the terms that it sums, which sets its rounding noise.
  };

  virtual ~Objective() = default;
  virtual const LocalAgents& local() const = 0;
  /// Where a cold solve starts. A coordinate at log 0 stays out for good.
  virtual void origin(std::size_t /*slot*/, Values u) const { std::ranges::fill(u, 0); }
  /// The agents' width is then that of the stage's level.
  virtual void pose(const Stage& stage) = 0;

  /// Computes each agent's estimate q_k at its point and, if asked, φ_k. Does not communicate.
  virtual void evaluate(AgentVectors points, bool with_values) = 0;
  /// Before and after that, for an objective that needs figures of all agents. Collective.
  virtual void prepare(AgentVectors /*points*/) {}
  virtual void complete() {}
  /// log q_k. The gradient of φ_k is q_k, less the mixer's `base`.
  virtual const Rows& log_estimates() const = 0;
  /// If it is not empty, it stands in for that base, and for what the estimate should be.
  virtual ConstValues aim(std::size_t /*slot*/) const { return {}; }
  virtual Value value(std::size_t slot) const = 0;
  /// Turns signals made from the estimates into directions of descent.
  virtual Mixer& mixer() = 0;
  /// Whether the solution is a saddle point: a minimum in the first half of each vector, and a
  /// maximum in the second. `value` is then a residual.
  virtual bool is_saddle() const { return false; }

  /// How far these estimates are from a solution, in L1. Collective.
  virtual double error(AgentVectors estimates) = 0;
  /// What the estimates should all be, as of the last `error`.
  virtual ConstValues consensus() const = 0;
  /// Rounding wears the constraint away, most of all in a long step that is then cut back, and
  /// estimates that agree off the constraint are no solution. After `error`, this gives what to
  /// take from the start of every point if that matters at `tol`, and else nothing. Collective.
  virtual std::optional<ConstValues> constraint_excess(AgentVectors /*points*/, double /*tol*/) {
    return std::nullopt;
  }
  /// Bounds from these points and the last `error`'s estimates. Collective.
  virtual Enclosure certify(AgentVectors points) = 0;
  /// Frees what `certify` does not need. Nothing is evaluated or mixed afterwards.
  virtual void retire() {}

  /// The ranks that share this one's agent, and the coordinates that this one holds.
  virtual const AgentRanks& agent_ranks() const { return AgentRanks::alone(); }
  virtual Range part() const { return {0, local().width()}; }

  /// The posed level's grid, if all agents have the same one under the squared distance. Without
  /// one there is no level but 0.
  virtual const SeparableCost* lattice() const { return nullptr; }
  /// Without stiffness, a constant in u changes no estimate. This gives the one to take out of an
  /// agent's point, given the agents' mean value, so that the constraint is kept.
  virtual double idle_constant(std::size_t /*slot*/, double /*mean_value*/) const { return 0; }
  /// How much log q rises when u does everywhere.
  virtual double stiffness() const { return 0; }
  /// A dual vector is a potential over the regularization, which is smooth, plus perhaps a part
  /// that is neither. `remove_offset` takes that part out, and `add_offset` puts the posed level's
  /// in.
  virtual void remove_offset(std::size_t /*slot*/, Values /*u*/) {}
  virtual void add_offset(std::size_t /*slot*/, Values /*u*/) const {}
  /// Carries u to a regularization `ratio` times smaller, on the same level.
  virtual void rescale(std::size_t /*slot*/, double ratio, Values u) const {
    vec::scale_logs(ratio, u);
  }
};

}  // namespace wbary
