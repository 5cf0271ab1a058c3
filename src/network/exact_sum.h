#pragma once

#include <vector>

#include "iterate/network.h"
#include "network/roster.h"

namespace wbary {

/// Sums one vector an agent, with the same bits in any order. Each coordinate's terms are first
/// rounded to a common last place, just far enough below the largest of them for the sum to be
/// exact (Demmel and Nguyen's pre-rounding).
class ExactSum {
 public:
  ExactSum(const Roster& roster, const Team& team)
      : roster_(roster),
        team_(team),
        partials_(team.threads(), team.width()),
        anchors_(team.width()) {}

  /// Collective. Each term is asked for twice.
  void operator()(AgentVectors terms, Values out, Network::Rounding rounding);

 private:
  const Roster& roster_;
  const Team& team_;
  Rows partials_;
  std::vector<double> anchors_;
};

}  // namespace wbary
