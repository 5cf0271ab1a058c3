#include <algorithm>
#include <array>
#include <boost/graph/erdos_renyi_generator.hpp>
#include <charconv>
#include <cmath>
#include <numeric>

// GCC cannot see that grid_graph's search for an edge's dimension stays in range.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Warray-bounds"
#endif
#include <boost/graph/grid_graph.hpp>
#pragma GCC diagnostic pop

#include "base/machine.h"
#include "base/random.h"
#include "base/refuse.h"
#include "network/boost_graph.h"

namespace wbary {
namespace {

using Edges = std::vector<Edge>;

constexpr std::size_t kMostAgentsForComplete = 64;
constexpr std::size_t kAutoDegree = 8;
constexpr int kDraws = 50;

Edge edge(std::size_t a, std::size_t b) {
  return {static_cast<std::uint32_t>(a), static_cast<std::uint32_t>(b)};
}

void require_room(double edges) {
  require_memory(100 * edges, fmt::format("a graph of {:.0f} edges", edges));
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

Edges complete(std::size_t size) {
  require_room(0.5 * static_cast<double>(size) * static_cast<double>(size));
  Edges list;
  for (std::size_t a = 0; a < size; ++a) {
    for (std::size_t b = a + 1; b < size; ++b) list.push_back(edge(a, b));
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

/// A circulant graph on shuffled agents, then mixed by swapping the ends of pairs of edges.
Edges random_regular(std::size_t size, std::size_t degree, Random& random) {
  std::vector<std::size_t> order(size);
  std::iota(order.begin(), order.end(), std::size_t{0});
  for (std::size_t k = size; k > 1; --k) std::swap(order[k - 1], order[random.below(k)]);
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
Edges connected_draw(std::string_view topology, std::size_t size, std::uint64_t seed,
                     const Draw& draw) {
  for (int attempt = 0; attempt < kDraws; ++attempt) {
    Random random(seed, Stream::kGraph, attempt);
    Edges list = draw(random);
    if (first_unreachable(size, list) == size) return list;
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

Edges generate(std::string_view topology, std::size_t size, std::uint64_t seed) {
  if (topology == "auto") {
    return generate(
        size <= kMostAgentsForComplete ? "complete" : fmt::format("random-regular:{}", kAutoDegree),
        size, seed);
  }
  if (topology == "complete") return complete(size);
  if (topology == "ring" || topology == "path")
    return size == 1 ? Edges() : line(size, topology == "ring");
  if (topology == "star") return star(size);
  if (topology == "grid") return size < 4 ? generate("path", size, seed) : grid(size);
  if (topology == "hypercube") return hypercube(size);
  if (topology.starts_with("random-regular")) {
    const auto degree = parameter<std::size_t>(topology, "random-regular:4");
    if (degree >= size || degree * size % 2 == 1) {
      refuse("graph {}: the degree must be below the {} agents, and degree × agents must be even",
             topology, size);
    }
    require_room(0.5 * static_cast<double>(degree * size));
    return connected_draw(topology, size, seed,
                          [&](Random& random) { return random_regular(size, degree, random); });
  }
  const auto probability = parameter<double>(topology, "erdos-renyi:0.1");
  if (!(probability >= 1e-12 && probability <= 1))
    refuse("graph {}: the probability must be above 0 and at most 1", topology);
  if (probability == 1 || size == 1) return complete(size);
  require_room(0.5 * probability * static_cast<double>(size) * static_cast<double>(size));
  return connected_draw(topology, size, seed,
                        [&](Random& random) { return erdos_renyi(size, probability, random); });
}

}  // namespace

bool is_topology(std::string_view name) {
  constexpr std::array<std::string_view, 7> kPlain{"auto", "complete", "ring",     "path",
                                                   "star", "grid",     "hypercube"};
  const std::string_view family = name.substr(0, name.find(':'));
  return std::ranges::find(kPlain, name) != kPlain.end() || family == "random-regular" ||
         family == "erdos-renyi";
}

Graph make_graph(std::string_view topology, std::size_t size, std::uint64_t seed) {
  if (!is_topology(topology)) refuse("graph {}: no such topology", topology);
  if (size == 0) refuse("a graph needs at least one agent");
  return {size, generate(topology, size, seed)};
}

}  // namespace wbary
