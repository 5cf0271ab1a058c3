#include "wbary/network/graph.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <utility>

#include "base/refuse.h"
#include "network/boost_graph.h"

namespace wbary {

std::size_t first_unreachable(std::size_t size, const std::vector<Edge>& edges) {
  boost::disjoint_sets_with_storage<> components(size);
  for (const Edge& edge : edges) components.union_set<std::size_t>(edge.a, edge.b);
  std::size_t agent = 0;
  while (agent < size && components.find_set(agent) == components.find_set(std::size_t{0})) ++agent;
  return agent;
}

Graph::Graph(std::size_t size, std::vector<Edge> edges) : size_(size), edges_(std::move(edges)) {
  if (size == 0) refuse("a graph needs at least one agent");
  for (Edge& edge : edges_) {
    if (edge.a > edge.b) std::swap(edge.a, edge.b);
    if (edge.b >= size) refuse("the graph has a node {}, but only {} agents", edge.b, size);
  }
  std::erase_if(edges_, [](Edge edge) { return edge.a == edge.b; });
  if (!std::ranges::is_sorted(edges_)) std::ranges::sort(edges_);
  edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  if (const std::size_t lost = first_unreachable(size, edges_); lost < size) {
    refuse("the graph is not connected: no path leads from node 0 to node {}", lost);
  }
}

}  // namespace wbary
