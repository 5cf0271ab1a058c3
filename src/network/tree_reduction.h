#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "network/hypercube.h"
#include "wbary/network/communicator.h"
#include "wbary/network/graph.h"

namespace wbary {

/// Reductions with no collective: values go up a spanning tree of the ranks, and the result comes
/// back down. Two ranks are joined only where a link of the graph leads that way between their
/// agents. A rank that hosts no agent hangs on the nearest lower one that does. Where the
/// graph has the links for it, they are reduced by recursive doubling instead.
class TreeReduction {
 public:
  /// Merges the first into the second. It must give the same bits in any order.
  using Merge = void (*)(ConstValues, Values);

  /// Does not communicate. It refers to `comm`.
  TreeReduction(const Graph& graph, std::span<const int> hosts, const Communicator& comm);

  /// Called on all ranks. Longer arrays than `kPiece` go in pieces, one behind the other.
  void reduce(Values values, Merge merge);
  /// For sums that are exact.
  void sum(Values values);
  void max(Values values);

 private:
  static constexpr std::size_t kPiece = 8192;

  struct Links {
    int parent = -1;
    std::vector<int> children;
  };
  Links links_of(const Graph& graph, std::span<const int> hosts, bool inwards) const;
  void reduce_by_doubling(Values values, Merge merge, int members);

  const Communicator& comm_;
  bool complete_;
  std::optional<Hypercube> cube_;
  std::vector<Hypercube::Group> groups_;
  Links up_;
  Links down_;
  Rows inbox_;
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
