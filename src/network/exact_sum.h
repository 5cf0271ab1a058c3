#pragma once

#include <optional>
#include <vector>

#include "iterate/network.h"
#include "network/column_shares.h"
#include "network/tree_reduction.h"

namespace wbary {

/// Sums one vector an agent, with the same bits in any order. Each coordinate's terms are first
/// rounded to a common last place, just far enough below the largest of them for the sum to be
/// exact (Demmel and Nguyen's pre-rounding).
class ExactSum {
 public:
  /// `agents` counts those of all ranks.
  ExactSum(TreeReduction& reduction, std::size_t agents, const LocalAgents& local)
      : reduction_(reduction),
        agents_(agents),
        local_(local),
        partials_(local.threads() - 1, local.width()) {
    anchors_.reserve(local.width());
  }

  /// For agents that `ColumnShares` suits, one on every rank. It halves the traffic.
  void reduce_by_shares(const HostMap& host_map) { shares_.emplace(host_map, local_.width()); }

  /// Collective. Each term is asked for twice.
  void operator()(AgentVectors terms, Values out, Network::Rounding rounding);

 private:
  /// Turns each column's largest term into the anchor that fixes its last place.
  void settle_anchors();
  void sum_share(Values out);
  void sum_all(AgentVectors terms, Values out);
  void round(Values sums, Network::Rounding rounding) const;

  TreeReduction& reduction_;
  std::size_t agents_;
  const LocalAgents& local_;
  Rows partials_;
  std::vector<double> anchors_;
  std::optional<ColumnShares> shares_;
};

}  // namespace wbary
