#pragma once

#include <vector>

#include "iterate/local_agents.h"
#include "network/tree_sum.h"

namespace wbary {

/// Sums long vectors along the tree in single precision, which halves the traffic. The bits do not
/// depend on the ranks.
class SingleSum {
 public:
  /// It refers to `host_map` and to `local`. If `complete`, any two ranks may talk.
  SingleSum(const HostMap& host_map, const LocalAgents& local, int threads, bool complete);

  /// A local agent's term is factor (values - origin). The origin may be empty.
  void set_term(std::size_t slot, double factor, ConstValues values, ConstValues origin = {});
  /// out = origin + the sum of the terms. Collective. A rank without agents does not get it.
  void total(ConstValues origin, Values out);

 private:
  std::vector<double> ones_;
  Rows terms_;  ///< Two values to a double.
  TreeSum sum_;
};

}  // namespace wbary
