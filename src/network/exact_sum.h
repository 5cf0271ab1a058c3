#pragma once

#include <optional>
#include <vector>

#include "iterate/network.h"
#include "network/column_shares.h"
#include "network/relay.h"

namespace wbary {

/// Sums one vector an agent, with the same bits in any order. Each coordinate's terms are first
/// rounded to a common last place, just far enough below the largest of them for the sum to be
/// exact (Demmel and Nguyen's pre-rounding).
class ExactSum {
 public:
  /// `agents` counts those of all ranks.
  ExactSum(Relay& relay, std::size_t agents, const Team& team)
      : relay_(relay), agents_(agents), team_(team), partials_(team.threads() - 1, team.width()) {
    anchors_.reserve(team.width());
  }

  /// For agents that `ColumnShares` suits, one on every rank. It halves the traffic.
  void reduce_by_shares(const Roster& roster) { shares_.emplace(roster, team_.width()); }

  /// Collective. Each term is asked for twice.
  void operator()(AgentVectors terms, Values out, Network::Rounding rounding);

 private:
  /// Turns each column's largest term into the anchor that fixes its last place.
  void settle_anchors();
  void sum_share(Values out);
  void sum_all(AgentVectors terms, Values out);
  void round(Values sums, Network::Rounding rounding) const;

  Relay& relay_;
  std::size_t agents_;
  const Team& team_;
  Rows partials_;
  std::vector<double> anchors_;
  std::optional<ColumnShares> shares_;
};

}  // namespace wbary
