#pragma once

#include <vector>

#include "base/buffer.h"
#include "base/function_ref.h"
#include "network/host_map.h"

namespace wbary {

/// With long vectors and one agent a rank on a complete graph, each rank reduces a share of the
/// columns of all agents' vectors. No rank then sends much more than two vectors.
class ColumnShares {
 public:
  /// Whether the agents of a complete graph are few and so placed, and vectors of `width` long
  /// enough.
  static bool suit(const HostMap& host_map, std::size_t width);
  /// It refers to `host_map`.
  ColumnShares(const HostMap& host_map, std::size_t width);

  /// Sends the others their shares of `mine`. `reduce` then fills this rank's columns of `total`,
  /// and the others' arrive. A rank without an agent does nothing.
  void operator()(Values mine, Values total, FunctionRef<void(Range)> reduce);
  /// Within `reduce`: an agent's vector on those columns.
  ConstValues piece(std::size_t agent) const;

 private:
  Values part(Values whole, std::size_t agent) const;
  void trade(FunctionRef<Values(std::size_t)> outgoing, FunctionRef<Values(std::size_t)> incoming);

  const HostMap& host_map_;
  Rows pieces_;
  Values own_;
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
