#pragma once

#include <algorithm>

#include "iterate/enclosure.h"
#include "iterate/network.h"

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
  virtual const Team& team() const = 0;
  /// Where a cold solve starts. A coordinate at log 0 stays out for good.
  virtual void origin(std::size_t /*slot*/, Values u) const { std::ranges::fill(u, 0); }
  virtual void set_reg(double reg) = 0;

  /// Computes each agent's estimate q_k at its point and, if asked, φ_k. Does not communicate.
  virtual void evaluate(AgentVectors points, bool with_values) = 0;
  /// log q_k. The gradient of φ_k is q_k, less the mixer's `base`.
  virtual const Rows& log_estimates() const = 0;
  virtual Value value(std::size_t slot) const = 0;
  /// Turns signals made from the estimates into directions of descent.
  virtual Mixer& mixer() = 0;

  /// How far these estimates are from a solution, in L1. Collective.
  virtual double error(AgentVectors estimates) = 0;
  /// Bounds from these points and the last `error`'s estimates. Collective.
  virtual Enclosure certify(AgentVectors points) = 0;
  /// Frees what `certify` does not need. Nothing is evaluated or mixed afterwards.
  virtual void retire() {}
};

}  // namespace wbary
