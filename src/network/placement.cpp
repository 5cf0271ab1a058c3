#include <algorithm>
#include <array>
#include <numeric>

#include "base/refuse.h"
#include "libraries.h"
#include "network/topology.h"

#if WBARY_HAS_METIS
#include <metis.h>
#endif

namespace wbary {
namespace {

/// Equal runs of agents, in order.
std::vector<int> runs(std::size_t agents, std::size_t ranks) {
  std::vector<int> hosts(agents);
  for (std::size_t k = 0; k < agents; ++k) hosts[k] = static_cast<int>(k * ranks / agents);
  return hosts;
}

/// Each agent's neighbours, whichever way the links point, as METIS takes them.
template <class Index>
struct Adjacency {
  explicit Adjacency(const Graph& graph) : starts(graph.size() + 1) {
    std::vector<Edge> both;
    for (const auto [a, b] : graph.edges()) both.insert(both.end(), {{a, b}, {b, a}});
    std::ranges::sort(both);
    both.erase(std::unique(both.begin(), both.end()), both.end());
    for (const auto [a, b] : both) {
      ++starts[a + 1];
      neighbours.push_back(static_cast<Index>(b));
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
  }

  std::vector<Index> starts;
  std::vector<Index> neighbours;
};

#if WBARY_HAS_METIS

/// METIS only nearly balances its parts. Each surplus is handed on from part to neighbouring part
/// until it reaches one that lacks an agent, so that no part is broken up.
void even_out(const Graph& graph, std::vector<int>& hosts, std::size_t ranks) {
  std::vector<std::size_t> counts(ranks);
  for (const int host : hosts) ++counts[host];
  while (true) {
    const auto [least, most] = std::ranges::minmax_element(counts);
    if (*most - *least <= 1) return;
    // Parts are renumbered so that the fullest is 0, where the paths begin.
    const auto full = static_cast<std::size_t>(most - counts.begin());
    const auto part = [&](std::size_t agent) {
      return static_cast<std::uint32_t>((static_cast<std::size_t>(hosts[agent]) + ranks - full) %
                                        ranks);
    };
    std::vector<Edge> borders;
    std::vector<Edge> crossings;
    for (const Edge edge : graph.edges()) {
      if (hosts[edge.a] == hosts[edge.b]) continue;
      crossings.insert(crossings.end(), {edge, {edge.b, edge.a}});
      borders.insert(borders.end(), {{part(edge.a), part(edge.b)}, {part(edge.b), part(edge.a)}});
    }
    const Paths paths(ranks, borders, false);
    const auto needy = std::ranges::find_if(
        paths.order, [&](std::size_t k) { return counts[(k + full) % ranks] + 1 < counts[full]; });
    if (needy == paths.order.end()) {  // The one that lacks agents has none, and so no border.
      *std::ranges::find(hosts, static_cast<int>(full)) = static_cast<int>(least - counts.begin());
      ++*least;
    } else {
      for (std::size_t k = *needy; k != 0; k = borders[paths.arc_of[k]].a)
        hosts[crossings[paths.arc_of[k]].a] = static_cast<int>((k + full) % ranks);
      ++counts[(*needy + full) % ranks];
    }
    --counts[full];
  }
}

std::vector<int> partition(const Graph& graph, std::size_t ranks) {
  Adjacency<idx_t> adjacency(graph);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  options[METIS_OPTION_UFACTOR] = 1;
  auto agents = static_cast<idx_t>(graph.size());
  auto parts = static_cast<idx_t>(ranks);
  idx_t constraints = 1;
  idx_t cut = 0;
  std::vector<idx_t> found(graph.size());
  if (METIS_PartGraphRecursive(&agents, &constraints, adjacency.starts.data(),
                               adjacency.neighbours.data(), nullptr, nullptr, nullptr, &parts,
                               nullptr, nullptr, options.data(), &cut, found.data()) != METIS_OK)
    fail("METIS could not place {} agents on {} ranks", agents, parts);
  std::vector<int> hosts(found.begin(), found.end());
  even_out(graph, hosts, ranks);
  return hosts;
}

#else

/// Runs of the agents in the order in which a depth-first search meets them.
std::vector<int> partition(const Graph& graph, std::size_t ranks) {
  const Adjacency<std::size_t> adjacency(graph);
  const std::vector<int> in_order = runs(graph.size(), ranks);
  auto next = in_order.begin();
  std::vector<int> hosts(graph.size(), -1);
  for (std::vector<std::size_t> waiting{0}; !waiting.empty();) {
    const std::size_t agent = waiting.back();
    waiting.pop_back();
    if (hosts[agent] >= 0) continue;
    hosts[agent] = *next++;
    for (std::size_t k = adjacency.starts[agent]; k < adjacency.starts[agent + 1]; ++k)
      waiting.push_back(adjacency.neighbours[k]);
  }
  return hosts;
}

#endif

}  // namespace

std::vector<int> place_agents(const Graph& graph, int ranks) {
  if (ranks < 1) refuse("ranks is {}; it must be at least 1", ranks);
  const std::size_t used = std::min(static_cast<std::size_t>(ranks), graph.size());
  std::vector<int> plain = runs(graph.size(), used);
  // A tree's numbering is made for runs, and a complete graph has no better cut.
  if (used == 1 || used == graph.size() || graph.is_complete() || graph.is_tree() ||
      graph.edge_count() > INT32_MAX / 2)
    return plain;
  const auto crossings = [&](const std::vector<int>& hosts) {
    return std::ranges::count_if(graph.edges(),
                                 [&](Edge edge) { return hosts[edge.a] != hosts[edge.b]; });
  };
  std::vector<int> cut = partition(graph, used);
  return crossings(cut) < crossings(plain) ? std::move(cut) : std::move(plain);
}

}  // namespace wbary
