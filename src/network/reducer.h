#pragma once

#include <span>
#include <vector>

#include "base/buffer.h"
#include "wbary/network/communicator.h"
#include "wbary/network/graph.h"

namespace wbary {

/// The one way in which values are combined over the ranks of a solve. Where any two ranks may
/// talk, it is MPI's own reduction. Elsewhere values go up a spanning tree of the ranks and the
/// result comes back down, and two ranks are joined only where a link of the graph leads that way
/// between their agents. A rank that hosts no agent hangs on the nearest lower one that does.
class Reducer {
 public:
  /// Does not communicate. It refers to `comm`.
  Reducer(const Graph& graph, std::span<const int> hosts, const Communicator& comm);

  /// Adds up the first `summed` values, and takes the largest of each of the others, among which
  /// NaN counts as infinite. All ranks call it, and all get the same bits.
  void reduce(Values values, std::size_t summed);
  void sum(Values values) { reduce(values, values.size()); }
  void max(Values values) { reduce(values, 0); }

 private:
  struct Links {
    int parent = -1;
    std::vector<int> children;
  };
  Links links_of(const Graph& graph, std::span<const int> hosts, bool inwards) const;
  void gather_upwards(Values values, std::size_t summed);
  void pass_downwards(Values values);

  const Communicator& comm_;
  bool uses_collectives_;
  Links up_, down_;
  Rows inbox_;
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
