#pragma once

#include <map>
#include <vector>

#include "network/roster.h"

namespace wbary {

/// Forms Σ μ_k s_k along the tree in which an agent's parent is its number with the lowest set bit
/// cleared. Partial sums go up and the total comes back down. Each agent adds its children in a
/// fixed order, so the bits do not depend on where the agents are hosted. The tree is log₂ m deep,
/// and a run of agents on one rank has about log₂ m edges to other ranks.
class TreeSum {
 public:
  /// It refers to `roster` and to `masses`, which are all agents'.
  TreeSum(const Roster& roster, ConstValues masses, std::size_t width, int threads);

  /// Collective. The total stays until the next call. A rank without agents does not get it.
  ConstValues operator()(const Rows& signals);

 private:
  /// What a rank does for the subtrees of one height, which are named by their top agents.
  struct Phase {
    std::vector<std::size_t> waiting;  ///< Those that need what earlier phases have brought.
    std::vector<std::size_t> leaving;
    std::vector<std::size_t> arriving;
  };

  bool is_local(std::size_t agent) const { return roster_.host(agent) == roster_.comm().rank(); }
  /// An agent's subtree is the agents from it up to this one.
  std::size_t end_of(std::size_t agent) const;
  bool is_leaf(std::size_t agent) const { return agent + 1 == end_of(agent); }
  Phase& phase_of(std::size_t agent);
  /// Plans the subtree of a local agent. Returns whether it waits for another rank.
  bool plan(std::size_t agent);
  void keep(std::size_t agent, bool waits);
  void plan_descent();

  /// A subtree's sum as it is kept or sent. A leaf's is its signal, not yet times its mass.
  Values sum_of(std::size_t agent) const;
  void compute(std::span<const std::size_t> agents) const;
  void add_up(std::size_t agent, Range columns, double* out, double* stack) const;

  const Roster& roster_;
  ConstValues masses_;
  int threads_;
  std::vector<std::size_t> ready_;  ///< Subtrees that are kept, and need no other rank.
  std::vector<Phase> phases_;
  int provider_ = -1;  ///< The rank that sends the total here.
  std::vector<int> dependants_;
  std::map<std::size_t, std::size_t> rows_;  ///< Of `sums_`, by agent. The total is agent 0's.
  Rows sums_;
  Rows stacks_;
  std::vector<Communicator::Message> sends_, receives_;
  const Rows* signals_ = nullptr;
};

}  // namespace wbary
