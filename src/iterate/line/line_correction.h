// On a line, mass that is out of place must cross the boundaries between points, one after another.
// Tilting agent k's dual by the slope s at one boundary lowers its cumulative mass Q_k there by C_k
// s, where C_k is its Conductance. So the slopes s_k = (Q_k - Λ) / C_k bring all agents to the
// cumulative mass Λ, however narrow the peaks and empty the gaps between them. Short waves are left
// to the scaling step log λ - log q_k, where λ are the masses of Λ. That both steps together keep
// the constraint is one tridiagonal system for Λ.
#pragma once

#include "iterate/line/conductance.h"
#include "iterate/network.h"

namespace wbary {

class LineCorrection {
 public:
  /// The vectors that a call sums over the agents.
  static constexpr double kSums = 3;

  /// The line's points are distinct, and its cost is squared. It refers to its arguments.
  LineCorrection(const LineProblem& line, Network& network, const LocalAgents& local);

  /// Writes each agent's log q, less the sums of its slopes. `mean` is the agents' mean estimate.
  /// Masses under `floor` are ignored. Collective.
  void make_signals(AgentVectors points, const Rows& log_q, ConstValues mean, double reg,
                    double floor, const Rows& signals);

 private:
  void damp(const Rows& cumulative, double reg, double floor);
  /// Sets `common_` to Λ.
  void balance(const Rows& cumulative, ConstValues mean);

  const LineProblem& line_;
  Network& network_;
  const LocalAgents& local_;
  Rows conductances_;
  Rows scratch_;
  std::vector<Conductance> finders_;  ///< For each thread.
  std::vector<double> common_, weights_, pivots_, supplies_;
};

}  // namespace wbary
