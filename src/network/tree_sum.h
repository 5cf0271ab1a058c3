#pragma once

#include <map>
#include <optional>
#include <vector>

#include "network/doubling_sum.h"
#include "network/scattered_sum.h"
#include "network/tree_routes.h"

namespace wbary {

/// Forms Σ μ_k s_k along the tree: partial sums go up and the total comes back down. Each agent
/// adds its children in a fixed order, so the bits do not depend on where the agents are hosted.
class TreeSum {
 public:
  /// It refers to `host_map` and to `masses`, which are all agents'. If the graph has more edges
  /// than the tree, the same sums may take a faster route.
  TreeSum(const Graph& graph, const HostMap& host_map, ConstValues masses, std::size_t width,
          int threads, MessageTag tag = kMixerTag);

  /// Collective. The total stays until the next call. A rank without agents does not get it.
  ConstValues operator()(const Rows& signals);
  /// The same in parts, so that other work can overlap it. `advance` is as in ScatteredSum. Unless
  /// it `returns_total`, `finish` gives only some columns, and each column on at least one rank.
  void start(const Rows& signals, bool returns_total = true);
  void advance(double share);
  ConstValues finish();
  /// Whether messages travel between `start` and `finish`.
  bool overlaps() const { return long_.has_value(); }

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
  std::optional<ScatteredSum> long_, short_;  ///< If set, the same sums are formed in shares.
  ScatteredSum* scattered_ = nullptr;         ///< The one that has been started.
  std::optional<DoublingSum> doubling_;       ///< Or whole on each rank.
  std::vector<std::size_t> ready_;            ///< Subtrees that are kept, and need no other rank.
  std::vector<std::vector<std::size_t>> waiting_;  ///< The others, by height.
  std::map<std::size_t, std::size_t> rows_;  ///< Of `sums_`, by agent. The total is agent 0's.
  Rows sums_;
  Rows stacks_;
  const Rows* signals_ = nullptr;
  bool returns_total_ = true;
};

}  // namespace wbary
