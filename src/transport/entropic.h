#pragma once

#include <optional>
#include <vector>

#include "iterate/schedule.h"
#include "wbary/barycenter/barycenter.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// The target's log-scalings where a solve ended, for the next to begin.
struct WarmPair {
  std::vector<double> dual;
  Stage stage;
};

/// The masses that two measures of mass 1 stand for, in an unbalanced problem.
struct Totals {
  double source = 1;
  double target = 1;
};

/// Any method but the exact one, between measures of mass 1. If the method can, it begins from
/// `warm`, where that is set, and leaves its own end there.
TransportResult solve_entropic(const Agent& source, ConstValues target,
                               const TransportOptions& options, std::optional<WarmPair>& warm,
                               Totals totals = {});

/// How many matrices of all pairs a solve that keeps its plan holds at once.
int plans_held(const TransportOptions& options);

}  // namespace wbary
