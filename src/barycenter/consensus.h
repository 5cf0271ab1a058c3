#pragma once

#include <functional>
#include <vector>

#include "barycenter/agents.h"
#include "transport/certificate.h"

namespace wbary {

/// What all agents find together: the barycenter, their disagreement with it and the bounds. All
/// calls are collective, and their bits depend on neither ranks nor threads.
class Consensus {
 public:
  Consensus(const Setup& setup, Agents& agents);

  /// Forms Σ w_k q_k, and returns the largest L1 distance from a q_k to it.
  double measure(bool averaged);
  /// Of the last `measure`.
  const std::vector<double>& barycenter() const { return barycenter_; }

  /// Rounds each agent's plan at y = x + θ w onto that barycenter, and bounds the optimum.
  Enclosure certify(double reg, double theta);
  /// Of the last `certify`, for all agents.
  const std::vector<double>& agent_costs() const { return agent_costs_; }

 private:
  /// out = Σ_k term_k, where `term(slot, values)` writes an agent's vector.
  template <class Term>
  void sum_over_agents(const Term& term, Values out);

  const Setup& setup_;
  Agents& agents_;
  Rows partials_;
  std::vector<double> anchors_;
  std::vector<double> distances_;
  std::vector<double> barycenter_;
  std::vector<double> agent_costs_;
};

}  // namespace wbary
