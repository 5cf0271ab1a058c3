#include "wbary/network/graph.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <cstdint>
#include <iterator>
#include <mutex>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "network/topology.h"

namespace wbary {
namespace {

std::vector<Edge> tidied(std::size_t size, std::vector<Edge> edges, bool directed) {
  for (Edge& edge : edges) {
    if (!directed && edge.a > edge.b) std::swap(edge.a, edge.b);
    if (const std::size_t last = std::max(edge.a, edge.b); last >= size)
      refuse("the graph has a node {}, but only {} agents", last, size);
  }
  std::erase_if(edges, [](Edge edge) { return edge.a == edge.b; });
  if (!std::ranges::is_sorted(edges)) std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

}  // namespace

std::size_t first_unreachable(std::size_t size, const std::vector<Edge>& edges) {
  boost::disjoint_sets_with_storage<> components(size);
  for (const Edge& edge : edges) components.union_set<std::size_t>(edge.a, edge.b);
  std::size_t agent = 0;
  while (agent < size && components.find_set(agent) == components.find_set(std::size_t{0})) ++agent;
  return agent;
}

struct Graph::Listing {
  std::vector<Edge> edges;
  std::once_flag listed;
};

Graph::Graph(std::size_t size, Kind kind, std::vector<Edge> edges)
    : size_(size), kind_(kind), listing_(new Listing{std::move(edges)}) {
  if (size == 0) refuse("a graph needs at least one agent");
  if (size > UINT32_MAX) refuse("a graph has at most {} agents", UINT32_MAX);
}

Graph::Graph(std::size_t size, std::vector<Edge> edges) : Graph(size, Kind::kListed, {}) {
  edges = tidied(size, std::move(edges), false);
  if (2 * edges.size() == size * (size - 1)) {
    kind_ = Kind::kComplete;
    return;
  }
  if (const std::size_t lost = first_unreachable(size, edges); lost < size)
    refuse("the graph is not connected: no path leads from node 0 to node {}", lost);
  listing_->edges = std::move(edges);
}

Graph Graph::directed(std::size_t size, std::vector<Edge> arcs) {
  if (size == 1) return {size, std::move(arcs)};
  Graph graph(size, Kind::kDirected, tidied(size, std::move(arcs), true));
  for (const bool inwards : {false, true}) {
    const Paths paths(size, graph.edges(), inwards);
    if (const std::size_t lost = paths.first_unreached(); lost < size) {
      refuse("the directed graph is not strongly connected: no path leads from node {} to node {}",
             inwards ? lost : 0, inwards ? 0 : lost);
    }
  }
  return graph;
}

Graph Graph::complete(std::size_t size) { return {size, Kind::kComplete, {}}; }

Graph Graph::tree(std::size_t size) {
  if (size <= 2) return complete(size);
  Graph graph(size, Kind::kTree, {});
  for (std::uint32_t agent = 0; agent < size; ++agent) {
    for (std::size_t bit = 1; agent + bit < size && (agent & bit) == 0; bit *= 2)
      graph.listing_->edges.push_back({agent, static_cast<std::uint32_t>(agent + bit)});
  }
  return graph;
}

std::size_t Graph::edge_count() const {
  return is_complete() ? size_ * (size_ - 1) / 2 : listing_->edges.size();
}

const std::vector<Edge>& Graph::edges() const {
  if (is_complete()) {
    require_edges(static_cast<double>(edge_count()));
    std::call_once(listing_->listed, [&] {
      listing_->edges.reserve(edge_count());
      for_each_edge([&](Edge edge) { listing_->edges.push_back(edge); });
    });
  }
  return listing_->edges;
}

void require_edges(double count) {
  require_memory(100 * count, fmt::format("a graph of {:.0f} edges", count));
}

namespace {

constexpr std::size_t kNone = SIZE_MAX;

}  // namespace

Paths::Paths(std::size_t size, const std::vector<Edge>& arcs, bool inwards)
    : order{0}, arc_of(size, kNone) {
  std::vector<std::vector<std::size_t>> onward(size);
  for (std::size_t arc = 0; arc < arcs.size(); ++arc)
    onward[inwards ? arcs[arc].b : arcs[arc].a].push_back(arc);
  for (std::size_t next = 0; next < order.size(); ++next) {
    for (const std::size_t arc : onward[order[next]]) {
      const std::size_t far = inwards ? arcs[arc].a : arcs[arc].b;
      if (far == 0 || arc_of[far] != kNone) continue;
      arc_of[far] = arc;
      order.push_back(far);
    }
  }
}

std::size_t Paths::first_unreached() const {
  return static_cast<std::size_t>(std::find(arc_of.begin() + 1, arc_of.end(), kNone) -
                                  arc_of.begin());
}

}  // namespace wbary
