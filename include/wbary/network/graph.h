#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace wbary {

struct Edge {
  std::uint32_t a;
  std::uint32_t b;

  auto operator<=>(const Edge&) const = default;
};

/// A connected communication graph on agents 0 to size - 1. Copies share their edges.
class Graph {
 public:
  /// One agent alone.
  Graph() : Graph(1, {}) {}
  /// Undirected. Drops self-loops and repeats. Throws InputError unless the graph is connected.
  Graph(std::size_t size, std::vector<Edge> edges);
  /// One-way links, each from a to b. Throws InputError unless every agent can reach every other.
  static Graph directed(std::size_t size, std::vector<Edge> arcs);
  /// It lists no edges until `edges` is called.
  static Graph complete(std::size_t size);
  /// A complete graph whose means are those of `tree` to the bit, so that a checkpoint serves both.
  static Graph completed_tree(std::size_t size);
  /// Each agent is joined to its number with the lowest set bit cleared, and the agents form exact
  /// means along those edges. `automatic` lets a solve that cannot use such means pick a random
  /// regular graph instead.
  static Graph tree(std::size_t size, bool automatic = false);
  /// `tree`, and the edges of a hypercube between the first agents of so many ranks, where
  /// `place_agents` puts them. Its means have the tree's bits, and take one trip instead of two.
  static Graph linked_tree(std::size_t size, std::size_t ranks);

  std::size_t size() const { return size_; }
  /// Each once, in ascending order, and with a < b unless the graph is directed.
  const std::vector<Edge>& edges() const;
  std::size_t edge_count() const;
  /// Calls `visit(edge)` in that order, without listing a complete graph.
  template <class Visit>
  void for_each_edge(const Visit& visit) const {
    if (!is_complete()) {
      for (const Edge& edge : edges()) visit(edge);
      return;
    }
    for (std::uint32_t a = 0; a < size_; ++a) {
      for (std::uint32_t b = a + 1; b < size_; ++b) visit(Edge{a, b});
    }
  }

  bool is_complete() const { return kind_ == Kind::kComplete || is_completed_tree(); }
  bool is_completed_tree() const { return kind_ == Kind::kCompletedTree; }
  bool is_directed() const { return kind_ == Kind::kDirected; }
  /// Whether `tree` made it.
  bool is_tree() const { return kind_ == Kind::kTree || is_automatic(); }
  bool is_automatic() const { return kind_ == Kind::kAutomaticTree; }
  /// Whether `tree`, `linked_tree` or `completed_tree` made it.
  bool sums_along_tree() const { return is_tree() || is_completed_tree() || linked_ranks_ > 0; }
  /// Whether it has the edges of `linked_tree` for so many ranks.
  bool links_ranks(std::size_t ranks) const { return is_complete() || linked_ranks_ == ranks; }

 private:
  enum class Kind { kListed, kComplete, kDirected, kTree, kAutomaticTree, kCompletedTree };
  struct Listing;
  Graph(std::size_t size, Kind kind, std::vector<Edge> edges);

  std::size_t size_;
  Kind kind_;
  std::size_t linked_ranks_ = 0;
  std::shared_ptr<Listing> listing_;
};

/// Whether `make_graph` knows this name, whatever its parameter.
bool is_topology(std::string_view name);

/// One of auto, complete, tree, ring, path, star, grid, hypercube, random-regular:D, erdos-renyi:P,
/// directed-ring and random-directed:D.
Graph make_graph(std::string_view topology, std::size_t size, std::uint64_t seed = 0);

/// The rank that hosts each agent. Counts differ by at most one, and few edges cross ranks. With
/// at least as many ranks as agents, rank k hosts agent k.
std::vector<int> place_agents(const Graph& graph, int ranks);

}  // namespace wbary
