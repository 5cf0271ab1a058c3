// Dijkstra's search from many neighbouring sources at once. Nodes are reached in the order of their
// distance from the nearest source, and each holds a vector of its distances from all of them.
// That order suits every source so nearly that few of those vectors need mending afterwards.
#pragma once

#include <array>

#include "geometry/mesh/outlook.h"

namespace wbary {

/// One thread's. It refers to the graph.
struct Wavefront {
  static constexpr std::size_t kSources = 32;
  using BySource = std::array<double, kSources>;

  /// A potential, and what each source finds under it.
  struct Quest {
    const Outlook* outlook = nullptr;
    BySource least{};  ///< To begin with infinite, and negative for a source that is not wanted.
    std::size_t seen = 0;  ///< Slots.
    bool is_open = true;   ///< Later ones may matter.
    std::array<Order, kSources> nodes{};
    std::array<std::vector<double>, kSources> values{};
  };

  Wavefront(const EdgeGraph& edges, bool is_squared)
      : graph(edges),
        squared(is_squared),
        nearest(edges.size(), kInfinity),
        slots(edges.size(), kUnreached) {}

  /// Lists the nodes whose cost less their potential is within `reach` of the least, in an order
  /// that depends on the sources alone.
  void search(std::span<const std::uint32_t> sources, std::span<Quest> quests, double reach);

  static constexpr std::uint32_t kUnreached = ~0U;
  struct alignas(64) Distances {
    BySource from;
  };

  const EdgeGraph& graph;
  bool squared;
  /// These two are by node.
  std::vector<double> nearest;
  Order slots;
  /// These three are by slot.
  Order reached{};
  std::vector<Distances> distances{};
  std::vector<char> is_pending{};
  Order pending{};  ///< Slots whose neighbours have yet to hear that they came closer.
  EdgeGraph::Heap heap{};
};

}  // namespace wbary
