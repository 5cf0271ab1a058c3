#include "geometry/mesh/edge_graph.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/random.h"
#include "geometry/cloud/point_tree.h"

namespace wbary {

EdgeGraph::EdgeGraph(const Mesh& mesh) : node_of(all_of(mesh.size)) {
  list_arcs(mesh);
  for (const Arc& arc : arcs_)
    fingerprint =
        hash_combine(hash_combine(fingerprint, arc.node), std::bit_cast<std::uint64_t>(arc.length));
  take_bearings(find_parts());
  const Abandonment never(nullptr);
  const Order order = spatial_order(bearings, 8);
  for (std::uint32_t node = 0; node < order.size(); ++node) node_of[order[node]] = node;
  bearings = some_of(bearings, order);
  list_arcs(mesh);
}

void EdgeGraph::list_arcs(const Mesh& mesh) {
  starts_.assign(mesh.size + 1, 0);
  for (const MeshEdge& edge : mesh.edges) {
    ++starts_[node_of[edge.from]];
    ++starts_[node_of[edge.to]];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<Arc> all(starts_.back());
  for (const auto& [from, to, length] : mesh.edges) {
    all[--starts_[node_of[from]]] = {length, node_of[to]};
    all[--starts_[node_of[to]]] = {length, node_of[from]};
  }
  arcs_.clear();
  for (std::size_t node = 0; node < mesh.size; ++node) {
    const std::span own(all.data() + starts_[node], all.data() + starts_[node + 1]);
    std::ranges::sort(own, {}, [](const Arc& arc) { return std::pair(arc.node, arc.length); });
    starts_[node] = arcs_.size();
    for (const Arc& arc : own) {
      if (arc.node != node && (arcs_.size() == starts_[node] || arcs_.back().node != arc.node))
        arcs_.push_back(arc);
    }
  }
  starts_.back() = arcs_.size();
}

Order EdgeGraph::find_parts() {
  constexpr std::uint32_t kUnseen = ~0U;
  part_of.assign(size(), kUnseen);
  Order roots;
  for (std::uint32_t root = 0; root < size(); ++root) {
    if (part_of[root] != kUnseen) continue;
    part_of[root] = static_cast<std::uint32_t>(roots.size());
    roots.push_back(root);
    for (Order open{root}; !open.empty();) {
      const std::uint32_t node = open.back();
      open.pop_back();
      for (const Arc& arc : arcs(node)) {
        if (std::exchange(part_of[arc.node], part_of[root]) == kUnseen) open.push_back(arc.node);
      }
    }
  }
  parts = roots.size();
  return roots;
}

// Each part's next mark is the node farthest from its earlier ones.
void EdgeGraph::take_bearings(Order marks) {
  constexpr std::size_t kMarks = 6;
  bearings = {kMarks + 1, std::vector<double>(size() * (kMarks + 1))};
  std::vector<double> to_marks(size(), kInfinity);
  longest_bound = kInfinity;
  for (std::size_t mark = 0; mark < kMarks; ++mark) {
    const std::vector<double> found = distances(marks);
    longest_seen = std::max(longest_seen, std::ranges::max(found));
    longest_bound = std::min(longest_bound, 2.000001 * std::ranges::max(found));
    for (std::size_t node = 0; node < size(); ++node) {
      bearings.coordinates[node * (kMarks + 1) + mark] = found[node];
      to_marks[node] = std::min(to_marks[node], found[node]);
    }
    for (std::uint32_t node = 0; node < size(); ++node) {
      if (std::uint32_t& next = marks[part_of[node]]; to_marks[node] > to_marks[next]) next = node;
    }
  }
  for (std::size_t node = 0; node < size(); ++node)
    bearings.coordinates[node * (kMarks + 1) + kMarks] = longest_bound * part_of[node];
}

std::vector<double> EdgeGraph::distances(const Order& sources) const {
  std::vector<double> found(size(), kInfinity);
  for (const std::uint32_t source : sources) found[source] = 0;
  flatten(found, 1);
  return found;
}

void EdgeGraph::flatten(Values values, double slope) const {
  Heap heap;
  const auto pass_on = [&](std::size_t node) {
    for (const auto& [length, next] : arcs(node)) {
      if (const double value = values[node] + slope * length; value < values[next])
        heap.emplace(values[next] = value, next);
    }
  };
  for (std::uint32_t node = 0; node < size(); ++node) {
    const auto is_steep = [&](const Arc& arc) {
      return values[node] + slope * arc.length < values[arc.node];
    };
    if (std::ranges::any_of(arcs(node), is_steep)) heap.emplace(values[node], node);
  }
  while (!heap.empty()) {
    const auto [value, node] = heap.top();
    heap.pop();
    if (value == values[node]) pass_on(node);
  }
}

}  // namespace wbary
