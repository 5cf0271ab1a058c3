#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "wbary/network/graph.h"

namespace wbary {

/// The automatic graph is complete up to this many agents. Beyond, it lists only a tree's edges.
inline constexpr std::size_t kMostAgentsForComplete = 64;
/// What stands in for that tree when a method works edge by edge.
inline constexpr const char* kSparseTopology = "random-regular:8";

/// Those of `make_graph`, as a list for people.
std::string topology_names();

/// Shortest paths along arcs, from agent 0 to the others or, if `inwards`, from the others to it.
struct Paths {
  Paths(std::size_t size, const std::vector<Edge>& arcs, bool inwards);

  /// The lowest agent that has no path, or the number of agents if all have one.
  std::size_t first_unreached() const;

  std::vector<std::size_t> order;   ///< The agents that have a path, nearest first.
  std::vector<std::size_t> arc_of;  ///< For each of those, its arc on the side of agent 0.
};

/// The same for undirected edges.
std::size_t first_unreachable(std::size_t size, const std::vector<Edge>& edges);

/// Refuses a list of edges that would not fit in memory with all that is built on it.
void require_edges(double count);

}  // namespace wbary
