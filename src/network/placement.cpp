#include <algorithm>
#include <boost/graph/cuthill_mckee_ordering.hpp>
#include <numeric>

#include "network/boost_graph.h"

namespace wbary {
namespace {

/// Cuts an ordering of the agents into equal runs.
std::vector<int> cut(const std::vector<std::size_t>& order, int ranks) {
  const std::size_t runs = std::min<std::size_t>(ranks, order.size());
  std::vector<int> hosts(order.size());
  for (std::size_t k = 0; k < order.size(); ++k)
    hosts[order[k]] = static_cast<int>(k * runs / order.size());
  return hosts;
}

/// Depth-first order, which walks along a ring where a breadth-first one would split it in two.
std::vector<std::size_t> depth_first(const BoostGraph& graph, std::size_t start) {
  std::vector<std::size_t> order;
  std::vector<bool> seen(num_vertices(graph));
  for (std::vector<std::size_t> stack{start}; !stack.empty();) {
    const std::size_t agent = stack.back();
    stack.pop_back();
    if (seen[agent]) continue;
    seen[agent] = true;
    order.push_back(agent);
    for (const auto next : boost::make_iterator_range(adjacent_vertices(agent, graph)))
      stack.push_back(next);
  }
  return order;
}

}  // namespace

std::vector<int> place_agents(const Graph& graph, int ranks) {
  std::vector<std::size_t> order(graph.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::vector<int> best = cut(order, ranks);
  if (ranks == 1 || static_cast<std::size_t>(ranks) >= graph.size() || graph.is_complete())
    return best;

  const auto crossings = [&](const std::vector<int>& hosts) {
    return std::ranges::count_if(graph.edges(),
                                 [&](Edge edge) { return hosts[edge.a] != hosts[edge.b]; });
  };
  const BoostGraph linked = to_boost(graph.size(), graph.edges());
  std::vector<boost::default_color_type> colours(graph.size());
  boost::cuthill_mckee_ordering(linked, order.begin(), colours.data(),
                                boost::make_degree_map(linked));
  for (const auto& candidate : {cut(order, ranks), cut(depth_first(linked, order[0]), ranks)}) {
    if (crossings(candidate) < crossings(best)) best = candidate;
  }
  return best;
}

}  // namespace wbary
