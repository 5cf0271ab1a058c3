#pragma once

#include <queue>

#include "geometry/mesh/mesh.h"

namespace wbary {

/// A mesh's edges, listed by node. Nodes are its vertices, in an order that keeps neighbours
/// together in memory.
class EdgeGraph {
 public:
  struct Arc {
    double length;
    std::uint32_t node;
  };
  /// Nodes by their distance, nearest first.
  struct Heap : std::priority_queue<std::pair<double, std::uint32_t>,
                                    std::vector<std::pair<double, std::uint32_t>>, std::greater<>> {
    using priority_queue::c;
  };

  explicit EdgeGraph(const Mesh& mesh);

  std::size_t size() const { return starts_.size() - 1; }
  std::span<const Arc> arcs(std::size_t node) const {
    return {arcs_.data() + starts_[node], arcs_.data() + starts_[node + 1]};
  }
  /// From the nearest of `sources`. It is infinite where no path leads.
  std::vector<double> distances(const Order& sources) const;

  /// Lowers each value to the least of any node's value plus `slope` times its distance.
  void flatten(Values values, double slope) const;

  /// These two are by vertex.
  Order node_of, part_of;
  std::size_t parts = 0;
  /// Each node's distances to a few far-flung ones of its part, and a number for that part. Nodes
  /// are near each other if these are alike.
  Points bearings;
  double longest_seen = 0;   ///< Among those distances.
  double longest_bound = 0;  ///< No shortest path is longer.
  std::uint64_t fingerprint = 0;

 private:
  void list_arcs(const Mesh& mesh);
  /// Returns one node of each.
  Order find_parts();
  void take_bearings(Order marks);

  std::vector<std::size_t> starts_;
  std::vector<Arc> arcs_;
};

}  // namespace wbary
