#include "network/topology.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/erdos_renyi_generator.hpp>
#include <charconv>
#include <cmath>
#include <numeric>
#include <vector>

// GCC cannot see that grid_graph's search for an edge's dimension stays in range.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Warray-bounds"
#endif
#include <boost/graph/grid_graph.hpp>
#pragma GCC diagnostic pop

#include "base/random.h"
#include "base/refuse.h"
#include "wbary/network/graph.h"

namespace wbary {

using BoostGraph = boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS>;

inline BoostGraph to_boost(std::size_t size, const std::vector<Edge>& edges) {
  BoostGraph graph(size);
  for (const Edge& edge : edges) boost::add_edge(edge.a, edge.b, graph);
  return graph;
}

namespace {

using Edges = std::vector<Edge>;

constexpr std::array<std::string_view, 12> kTopologies{
    "auto",          "complete",      "tree",
    "ring",          "path",          "star",
    "grid",          "hypercube",     "random-regular:D",
    "erdos-renyi:P", "directed-ring", "random-directed:D"};
constexpr int kDraws = 50;

Edge edge(std::size_t a, std::size_t b) {
  return {static_cast<std::uint32_t>(a), static_cast<std::uint32_t>(b)};
}

/// The edges of a Boost graph among its first `size` vertices.
template <class Source>
Edges edges_of(const Source& graph, std::size_t size) {
  Edges list;
  for (const auto& link : boost::make_iterator_range(edges(graph))) {
    const std::size_t a = get(boost::vertex_index, graph, source(link, graph));
    const std::size_t b = get(boost::vertex_index, graph, target(link, graph));
    if (a < size && b < size) list.push_back(edge(a, b));
  }
  return list;
}

Edges line(std::size_t size, bool closed) {
  return edges_of(boost::grid_graph<1>({{size}}, closed && size > 2), size);
}

/// Rows as near a square as may be; the last may be short.
Edges grid(std::size_t size) {
  const auto rows = static_cast<std::size_t>(std::sqrt(static_cast<double>(size)));
  return edges_of(
      boost::grid_graph<2>(boost::array<std::size_t, 2>{{(size + rows - 1) / rows, rows}}), size);
}

Edges star(std::size_t size) {
  BoostGraph graph(size);
  for (std::size_t leaf = 1; leaf < size; ++leaf) add_edge(0, leaf, graph);
  return edges_of(graph, size);
}

/// Numbers that differ in one bit are neighbours, whether or not they fill a cube.
Edges hypercube(std::size_t size) {
  BoostGraph graph(size);
  for (std::size_t agent = 0; agent < size; ++agent) {
    for (std::size_t bit = 1; bit <= agent; bit *= 2) {
      if ((agent & bit) != 0) add_edge(agent - bit, agent, graph);
    }
  }
  return edges_of(graph, size);
}

std::vector<std::size_t> shuffled(std::size_t size, Random& random) {
  std::vector<std::size_t> order(size);
  std::iota(order.begin(), order.end(), std::size_t{0});
  for (std::size_t k = size; k > 1; --k) std::swap(order[k - 1], order[random.below(k)]);
  return order;
}

/// A one-way ring through the agents in order, or `cycles` of them through shuffled agents.
Edges directed_rings(std::size_t size, std::size_t cycles, Random& random) {
  Edges list;
  for (std::size_t k = 0; k < size && cycles == 0; ++k) list.push_back(edge(k, (k + 1) % size));
  for (std::size_t cycle = 0; cycle < cycles; ++cycle) {
    const std::vector<std::size_t> order = shuffled(size, random);
    for (std::size_t k = 0; k < size; ++k) list.push_back(edge(order[k], order[(k + 1) % size]));
  }
  return list;
}

/// A circulant graph on shuffled agents, then mixed by swapping the ends of pairs of edges.
Edges random_regular(std::size_t size, std::size_t degree, Random& random) {
  const std::vector<std::size_t> order = shuffled(size, random);
  Edges list;
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t hop = 1; hop <= degree / 2; ++hop)
      list.push_back(edge(order[k], order[(k + hop) % size]));
    if (degree % 2 == 1 && k < size / 2) list.push_back(edge(order[k], order[k + size / 2]));
  }
  if (degree <= 2) return list;  // Every connected graph of this degree is a shuffled ring.
  BoostGraph graph = to_boost(size, list);
  for (std::size_t swap = 0; swap < 2 * list.size(); ++swap) {
    Edge& one = list[swap % list.size()];
    Edge& two = list[random.below(list.size())];
    if (random.below(2) == 1) std::swap(two.a, two.b);
    if (one.a == two.b || two.a == one.b || boost::edge(one.a, two.b, graph).second ||
        boost::edge(two.a, one.b, graph).second) {
      continue;
    }
    for (const Edge& old : {one, two}) remove_edge(old.a, old.b, graph);
    std::swap(one.b, two.b);
    for (const Edge& fresh : {one, two}) add_edge(fresh.a, fresh.b, graph);
  }
  return list;
}

Edges erdos_renyi(std::size_t size, double probability, Random& random) {
  using Draws = boost::sorted_erdos_renyi_iterator<Random, BoostGraph>;
  Edges list;
  for (Draws draw(random, size, probability), end; draw != end; ++draw) {
    list.push_back(edge(draw->first, draw->second));
  }
  return list;
}

template <class Draw>
Graph connected_draw(std::string_view topology, std::size_t size, std::uint64_t seed,
                     const Draw& draw) {
  for (int attempt = 0; attempt < kDraws; ++attempt) {
    Random random(seed, Stream::kGraph, attempt);
    Edges list = draw(random);
    if (first_unreachable(size, list) == size) return {size, std::move(list)};
  }
  refuse("graph {}: none of {} draws on {} agents was connected; raise its parameter", topology,
         kDraws, size);
}

template <class Number>
Number parameter(std::string_view topology, std::string_view example) {
  const std::string_view text =
      topology.substr(std::min(topology.find(':'), topology.size() - 1) + 1);
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) {
    refuse("graph {}: expected a number after the colon, as in {}", topology, example);
  }
  return value;
}

Graph generate(std::string_view topology, std::size_t size, std::uint64_t seed) {
  if (topology == "auto") return Graph::automatic(size);
  if (topology == "complete") return Graph::complete(size);
  if (topology == "tree") return Graph::tree(size);
  if (topology == "ring" || topology == "path")
    return {size, size == 1 ? Edges() : line(size, topology == "ring")};
  if (topology == "star") return {size, star(size)};
  if (topology == "grid") return size < 4 ? generate("path", size, seed) : Graph(size, grid(size));
  if (topology == "hypercube") return {size, hypercube(size)};
  if (topology.find("directed") != std::string_view::npos) {
    const bool drawn = topology != "directed-ring";
    const auto cycles = drawn ? parameter<std::size_t>(topology, "random-directed:3") : 0;
    if (drawn && cycles == 0) refuse("graph {}: it needs at least one ring", topology);
    require_edges(static_cast<double>(cycles) * static_cast<double>(size));
    Random random(seed, Stream::kGraph);
    return Graph::directed(size, directed_rings(size, cycles, random));
  }
  if (topology.starts_with("random-regular")) {
    const auto degree = parameter<std::size_t>(topology, "random-regular:4");
    if (degree >= size || degree * size % 2 == 1) {
      refuse("graph {}: the degree must be below the {} agents, and degree × agents must be even",
             topology, size);
    }
    require_edges(0.5 * static_cast<double>(degree * size));
    return connected_draw(topology, size, seed,
                          [&](Random& random) { return random_regular(size, degree, random); });
  }
  const auto probability = parameter<double>(topology, "erdos-renyi:0.1");
  if (!(probability >= 1e-12 && probability <= 1))
    refuse("graph {}: the probability must be above 0 and at most 1", topology);
  if (probability == 1 || size == 1) return Graph::complete(size);
  require_edges(0.5 * probability * static_cast<double>(size) * static_cast<double>(size));
  return connected_draw(topology, size, seed,
                        [&](Random& random) { return erdos_renyi(size, probability, random); });
}

}  // namespace

std::string topology_names() { return fmt::format("{}", fmt::join(kTopologies, ", ")); }

bool is_topology(std::string_view name) {
  return std::ranges::any_of(kTopologies, [&](std::string_view known) {
    const std::size_t colon = known.find(':');
    return known.substr(0, colon) ==
           (colon == std::string_view::npos ? name : name.substr(0, name.find(':')));
  });
}

Graph make_graph(std::string_view topology, std::size_t size, std::uint64_t seed) {
  if (!is_topology(topology)) refuse("graph {}: no such topology", topology);
  if (size == 0) refuse("a graph needs at least one agent");
  Graph graph = generate(topology, size, seed);
  graph.is_random_ = topology.starts_with("random-") || topology.starts_with("erdos-");
  return graph;
}

Graph Graph::automatic(std::size_t size, bool needs_edges, std::uint64_t seed) {
  Graph graph = size <= kMostAgentsForComplete ? complete(size)
                : needs_edges                  ? make_graph(kSparseTopology, size, seed)
                                               : tree(size);
  graph.is_automatic_ = true;
  return graph;
}

}  // namespace wbary
