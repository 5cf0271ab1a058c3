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
  /// Each agent is joined to its number with the lowest set bit cleared, and the agents form exact
  /// means along those edges.
  static Graph tree(std::size_t size);
  /// The program's default, on which MPI forms the means. It is complete up to 64 agents. Beyond,
  /// it has the edges of `tree`, or those of a random regular graph for a method that
  /// `needs_edges`.
  static Graph automatic(std::size_t size, bool needs_edges = false, std::uint64_t seed = 0);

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

  bool is_complete() const { return kind_ == Kind::kComplete; }
  bool is_directed() const { return kind_ == Kind::kDirected; }
  bool is_tree() const { return kind_ == Kind::kTree; }
  bool is_automatic() const { return is_automatic_; }
  /// Whether a seed chose its edges.
  bool is_random() const { return is_random_; }
  /// Whether any two ranks may talk, so that sums are MPI's own.
  bool allows_collectives() const { return is_complete() || is_automatic(); }

 private:
  friend Graph make_graph(std::string_view topology, std::size_t size, std::uint64_t seed);

  enum class Kind { kListed, kComplete, kDirected, kTree };
  struct Listing;
  Graph(std::size_t size, Kind kind, std::vector<Edge> edges);

  std::size_t size_;
  Kind kind_;
  bool is_automatic_ = false;
  bool is_random_ = false;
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
