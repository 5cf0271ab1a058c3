#pragma once

#include <vector>

#include "iterate/network.h"
#include "network/relay.h"

namespace wbary {

/// Sums one vector an agent, with the same bits in any order. Each coordinate's terms are first
/// rounded to a common last place, just far enough below the largest of them for the sum to be
/// exact (Demmel and Nguyen's pre-rounding).
class ExactSum {
 public:
  /// `agents` counts those of all ranks.
  ExactSum(Relay& relay, std::size_t agents, const Team& team)
      : relay_(relay),
        agents_(agents),
        team_(team),
        partials_(team.threads() - 1, team.width()),
        anchors_(team.width()) {}

  /// Collective. Each term is asked for twice.
  void operator()(AgentVectors terms, Values out, Network::Rounding rounding);

 private:
  Relay& relay_;
  std::size_t agents_;
  const Team& team_;
  Rows partials_;
  std::vector<double> anchors_;
};

}  // namespace wbary
