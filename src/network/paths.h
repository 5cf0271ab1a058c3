#pragma once

#include <vector>

#include "wbary/network/graph.h"

namespace wbary {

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
