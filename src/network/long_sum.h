#pragma once

#include <vector>

#include "iterate/network.h"
#include "network/tree_reduction.h"
#include "network/tree_sum.h"

namespace wbary {

/// Sums long vectors along the tree, in double precision or, for half the traffic, in single. The
/// bits do not depend on the ranks.
class LongSum final : public SingleMean {
 public:
  /// It refers to its arguments. `reduction` is over the ranks of `host_map`.
  LongSum(const Graph& graph, const HostMap& host_map, const LocalAgents& local, ConstValues masses,
          TreeReduction& reduction, int threads);

  /// As `Network::sum`.
  void operator()(AgentVectors terms, Values out, Network::Rounding rounding);

  void start(const Rows& signals, ConstValues origin) override;
  void advance(double share) override;
  void finish_adding() override;
  std::optional<Range> next_columns() override;
  void read(std::size_t first, Values out) const override;
  double bytes_of(std::size_t slot) const override;

 private:
  void sum_singles(AgentVectors terms, Values out);
  /// More than the sum of the terms' rows can have lost to rounding. Collective.
  double rounding_error();

  const HostMap& host_map_;
  const LocalAgents& local_;
  ConstValues masses_;
  TreeReduction& reduction_;
  bool has_idle_ranks_;
  std::vector<double> ones_;
  Rows terms_;  ///< In single precision, two values to a double.
  TreeSum singles_, doubles_;
  ConstValues origin_;
};

}  // namespace wbary
