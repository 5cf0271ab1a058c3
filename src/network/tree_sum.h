#pragma once

#include <map>
#include <optional>
#include <vector>

#include "network/halving_sum.h"
#include "network/tree_routes.h"

namespace wbary {

/// Forms Σ μ_k s_k along the tree: partial sums go up and the total comes back down. Each agent
/// adds its children in a fixed order, so the bits do not depend on where the agents are hosted.
class TreeSum {
 public:
  /// It refers to `host_map` and to `masses`, which are all agents'. If `complete`, any two ranks
  /// may talk.
  TreeSum(const HostMap& host_map, ConstValues masses, std::size_t width, int threads,
          bool complete, AddTerms add = add_doubles);

  /// Collective. The total stays until the next call. A rank without agents does not get it.
  ConstValues operator()(const Rows& signals);
  /// The total's memory, for a caller that has formed it in another way.
  Values spare(std::size_t width) const { return sums_.whole(0).first(width); }

 private:
  bool is_leaf(std::size_t agent) const { return agent + 1 == routes_.end_of(agent); }
  /// Plans the subtree of a local agent. Returns whether it waits for another rank.
  bool plan(std::size_t agent);
  void keep(std::size_t agent, bool waits);

  /// A subtree's sum as it is kept or sent. A leaf's is its signal, not yet times its mass.
  Values sum_of(std::size_t agent) const;
  const double* signal_of(std::size_t agent, std::size_t column) const;
  void compute(std::span<const std::size_t> agents, Range columns) const;
  void add_up(std::size_t agent, Range columns, double* out, double* stack) const;

  const HostMap& host_map_;
  ConstValues masses_;
  int threads_;
  TreeRoutes routes_;
  AddTerms add_;
  std::optional<HalvingSum> halving_;  ///< If set, the same sums are formed a share on each rank.
  std::vector<std::size_t> ready_;     ///< Subtrees that are kept, and need no other rank.
  std::vector<std::vector<std::size_t>> waiting_;  ///< The others, by height.
  std::map<std::size_t, std::size_t> rows_;  ///< Of `sums_`, by agent. The total is agent 0's.
  Rows sums_;
  Rows stacks_;
  const Rows* signals_ = nullptr;
};

}  // namespace wbary
