#pragma once

#include <boost/graph/adjacency_list.hpp>
#include <vector>

#include "wbary/network/graph.h"

namespace wbary {

using BoostGraph = boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS>;

inline BoostGraph to_boost(std::size_t size, const std::vector<Edge>& edges) {
  BoostGraph graph(size);
  for (const Edge& edge : edges) boost::add_edge(edge.a, edge.b, graph);
  return graph;
}

}  // namespace wbary
