#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace wbary {

struct Edge {
  std::uint32_t a;
  std::uint32_t b;

  auto operator<=>(const Edge&) const = default;
};

/// A connected, undirected communication graph on agents 0 to size - 1.
class Graph {
 public:
  /// One agent alone.
  Graph() = default;
  /// Drops self-loops and repeats. Throws InputError unless the graph is connected.
  Graph(std::size_t size, std::vector<Edge> edges);

  std::size_t size() const { return size_; }
  /// Each once, with a < b, in ascending order.
  const std::vector<Edge>& edges() const { return edges_; }
  bool is_complete() const { return 2 * edges_.size() == size_ * (size_ - 1); }

 private:
  std::size_t size_ = 1;
  std::vector<Edge> edges_;
};

/// Whether `make_graph` knows this name, whatever its parameter.
bool is_topology(std::string_view name);

/// One of auto, complete, ring, path, star, grid, hypercube, random-regular:D and erdos-renyi:P.
Graph make_graph(std::string_view topology, std::size_t size, std::uint64_t seed = 0);

/// The rank that hosts each agent. Counts differ by at most one, and few edges cross ranks. With
/// at least as many ranks as agents, rank k hosts agent k.
std::vector<int> place_agents(const Graph& graph, int ranks);

}  // namespace wbary
