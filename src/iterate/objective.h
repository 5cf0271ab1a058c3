#pragma once

#include <algorithm>
#include <optional>

#include "base/vector_ops.h"
#include "iterate/local_agents.h"
#include "iterate/network.h"
#include "iterate/schedule.h"

namespace wbary {

class Sampling;

/// Kernels that hold only near the duals that they were built for. See geometry/sparse.
class Anchors {
 public:
  virtual void describe(State& state) = 0;
  /// Whether the last evaluation may have left out more than the tolerance allows.
  virtual bool are_stale() const = 0;
  /// About the share of an agent's mass that the last evaluation may have left out.
  virtual double strain(std::size_t slot) const = 0;
  /// Those that it strained at all are to be built anew, at its point.
  virtual void follow() = 0;
  /// The next evaluation builds them anew, at its own point.
  virtual void drop() = 0;

 protected:
  ~Anchors() = default;
};

/// What an objective's dual vectors are made of, for moving them other than by a step. By default
/// a vector is a potential over the regularization, with no constraint.
class DualSpace {
 public:
  virtual ~DualSpace() = default;

  /// Where a cold solve starts. A coordinate at log 0 stays out for good.
  virtual void origin(std::size_t /*slot*/, Values u) const { std::ranges::fill(u, 0); }
  /// The log-scalings of an agent's plan at a point.
  virtual ConstValues scalings(ConstValues point, Values /*spare*/) const { return point; }
  /// Carries u to a regularization `ratio` times smaller, on the same level.
  virtual void rescale(std::size_t /*slot*/, double ratio, Values u) const {
    vec::scale_logs(ratio, u);
  }
  /// Beside the potential, which is smooth, u may have an offset that is not. The first takes that
  /// out, and the second puts the posed level's in.
  virtual void remove_offset(std::size_t /*slot*/, Values /*u*/) {}
  virtual void add_offset(std::size_t /*slot*/, Values /*u*/) const {}
  /// Without stiffness, a constant in u changes no estimate. This gives the one to take out of an
  /// agent's point, given the agents' mean value, so that the constraint is kept.
  virtual double idle_constant(std::size_t /*slot*/, double /*mean_value*/) const { return 0; }
  /// Rounding wears the constraint away, and estimates that agree off the constraint are no
  /// solution. After the objective's `error`, this gives what to take from the start of every point
  /// if that matters at `tol`, and else nothing. Collective.
  virtual std::optional<ConstValues> constraint_excess(AgentVectors /*points*/, double /*tol*/) {
    return std::nullopt;
  }
};

/// A dual problem, as a step rule sees it: minimize Σ μ_k φ_k(u_k) over the agents' dual vectors,
/// which are in units of the regularization.
class Objective {
 public:
  struct Value {
    double value = 0;
    double size = 0;  ///< Of the terms that it sums, which sets its rounding noise.
  };

  /// Facts about the posed problem.
  struct Layout {
    const LocalAgents& local;
    /// The level's grid, if all agents have the same one under the squared distance. Without that
    /// or a sampling, there is no level but 0.
    const SeparableCost* lattice = nullptr;
    double stiffness = 0;  ///< How much log q rises when u does everywhere.
    /// The solution is a minimum in the first half of each vector, and a maximum in the second.
    /// `value` is then a residual.
    bool is_saddle = false;
    const Sampling* sampling = nullptr;  ///< Of the points, if all agents have the same.
    /// For a saddle point: the same agents, with vectors as wide as a first half.
    const LocalAgents* halves = nullptr;
    Anchors* anchors = nullptr;  ///< Set on all ranks or on none.
  };

  virtual ~Objective() = default;

  virtual Layout layout() const = 0;
  virtual DualSpace& duals() { return plain_duals_; }
  /// Turns signals made from the estimates into directions of descent.
  virtual Mixer& mixer() = 0;
  /// The agents' width is then that of the stage's level.
  virtual void pose(const Stage& stage) = 0;

  /// With a sampling: poses a finer level, and carries the points there by a soft c-transform.
  /// Collective.
  virtual void refine(const Stage& /*to*/, double /*ratio*/,
                      FunctionRef<Values(std::size_t slot)> /*points*/) {}
  /// Computes each agent's estimate q_k at its point and, if asked, φ_k. Does not communicate.
  virtual void evaluate(AgentVectors points, bool with_values) = 0;
  /// Before and after that, for an objective that needs figures of all agents. Collective.
  virtual void prepare(AgentVectors /*points*/) {}
  virtual void complete() {}
  /// log q_k. The gradient of φ_k is q_k, less the mixer's `base`.
  virtual const Rows& log_estimates() const = 0;
  /// The same, but of a saddle point only the first halves, from which the signals are made.
  virtual const Rows& log_masses() const { return log_estimates(); }
  /// If it is not empty, it stands in for that base, and for what the estimate should be.
  virtual ConstValues aim(std::size_t /*slot*/) const { return {}; }
  virtual Value value(std::size_t slot) const = 0;

  /// How far these estimates are from a solution, in L1. Collective.
  virtual double error(AgentVectors estimates) = 0;
  /// What the estimates should all be, as of the last `error`.
  virtual ConstValues consensus() const = 0;
  /// Bounds from these points and the last `error`'s estimates. Collective.
  virtual Enclosure certify(AgentVectors points) = 0;
  /// Frees what `certify` does not need. Nothing is evaluated or mixed afterwards.
  virtual void retire() {}

 private:
  DualSpace plain_duals_;
};

}  // namespace wbary
