#pragma once

#include <map>
#include <optional>
#include <vector>

#include "network/doubling_sum.h"
#include "network/halving_sum.h"
#include "network/tree_routes.h"

namespace wbary {

/// Forms Σ μ_k s_k along the tree: partial sums go up and the total comes back down. Each agent
/// adds its children in a fixed order, so the bits do not depend on where the agents are hosted.
class TreeSum {
 public:
  /// It refers to `host_map` and to `masses`, which are all agents'. If the graph has more edges
  /// than the tree, the same sums may take a faster route.
  TreeSum(const Graph& graph, const HostMap& host_map, ConstValues masses, std::size_t width,
          int threads, AddTerms add = add_doubles);

  /// Collective. The total stays until the next call. A rank without agents does not get it.
  ConstValues operator()(const Rows& signals);
  /// The same in the parts of a SingleMean.
  void start(const Rows& signals);
  void advance(double share);
  void finish_adding();
  std::optional<Range> next_columns();
  ConstValues total() const { return sums_[0]; }

 private:
  bool is_leaf(std::size_t agent) const { return agent + 1 == routes_.end_of(agent); }
  /// Plans the subtree of a local agent. Returns whether it waits for another rank.
  bool plan(std::size_t agent);
  void keep(std::size_t agent, bool waits);

  /// A subtree's sum as it is kept or sent. A leaf's is its signal, not yet times its mass.
  Values sum_of(std::size_t agent) const;
  const double* signal_of(std::size_t agent, std::size_t column) const;
  void compute(std::span<const std::size_t> agents) const;
  void compute_parts(std::span<const DoublingSum::Part> parts) const;
  /// Calls `body(columns, stack)` for each tile of the columns.
  template <class Body>
  void for_each_tile(const Body& body) const;
  /// Over a subtree, or the first part of one.
  void add_up(Range agents, Range columns, double* out, double* stack) const;

  const HostMap& host_map_;
  ConstValues masses_;
  int threads_;
  TreeRoutes routes_;
  AddTerms add_;
  std::optional<HalvingSum> halving_;    ///< If set, the same sums are formed a share on each rank.
  std::optional<DoublingSum> doubling_;  ///< Or whole on each.
  std::vector<std::size_t> ready_;       ///< Subtrees that are kept, and need no other rank.
  std::vector<std::vector<std::size_t>> waiting_;  ///< The others, by height.
  std::map<std::size_t, std::size_t> rows_;  ///< Of `sums_`, by agent. The total is agent 0's.
  Rows sums_;
  Rows stacks_;
  const Rows* signals_ = nullptr;
};

}  // namespace wbary
