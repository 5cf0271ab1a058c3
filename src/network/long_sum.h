#pragma once

#include <vector>

#include "iterate/network.h"
#include "network/tree_reduction.h"
#include "network/tree_sum.h"

namespace wbary {

/// Sums long vectors along the tree, in double precision. The bits do not depend on the ranks.
class LongSum {
 public:
  /// It refers to its arguments. `reduction` is over the ranks of `host_map`.
  LongSum(const Graph& graph, const HostMap& host_map, const LocalAgents& local, ConstValues masses,
          TreeReduction& reduction, int threads);

  /// These four are as in Network.
  void operator()(AgentVectors terms, Values out, Network::Rounding rounding);
  void tell_idle_ranks(Values values);
  bool overlaps() const { return mean_.overlaps(); }
  double bound_on_mean(const Rows& rows, FunctionRef<void()> work);

 private:
  /// More than a sum can lose to rounding, if the sizes of its terms add up to `size`.
  double rounding_error(double size) const;

  const LocalAgents& local_;
  TreeReduction& reduction_;
  bool has_idle_ranks_;
  std::vector<double> ones_;
  Rows terms_;
  TreeSum sum_, mean_;
};

}  // namespace wbary
