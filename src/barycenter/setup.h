#pragma once

#include <map>
#include <string>
#include <vector>

#include "network/roster.h"
#include "transport/schedule.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

/// A validated problem, and all that follows from it before the first round.
struct Setup {
  /// Collective.
  Setup(BarycenterProblem problem, const BarycenterOptions& settings, const Communicator& comm);

  const Communicator& comm() const { return roster.comm(); }
  bool accelerated() const { return options.method != BarycenterMethod::kIbp; }
  bool lipschitz() const { return options.steps == Steps::kLipschitz; }
  bool warm_start() const { return options.warm_start.value_or(accelerated() && !lipschitz()); }
  bool partial() const { return block < points; }
  bool greedy() const { return partial() && options.method == BarycenterMethod::kApdgcd; }
  /// B, the number of blocks that cover the coordinates.
  double blocks() const { return static_cast<double>(points) / static_cast<double>(block); }
  /// An agent's regularization as a multiple of the stage's.
  double reg_factor(std::size_t agent) const { return masses[agent] / weights[agent]; }

  /// What a snapshot must match. Collective.
  std::map<std::string, std::string> identity() const;

  BarycenterOptions options;
  Graph graph;
  Roster roster;
  std::vector<Agent> agents;
  std::vector<double> weights;  ///< Summing to 1.
  /// μ_k = w_k γ_k in units of the stage's regularization, also summing to 1.
  std::vector<double> masses;
  std::size_t points;
  std::size_t block;
  int threads;
  Schedule schedule;
};

}  // namespace wbary
