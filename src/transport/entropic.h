#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "base/combinations.h"
#include "iterate/schedule.h"
#include "objective/marginals.h"
#include "objective/target_objective.h"
#include "transport/pair_state.h"
#include "wbary/geometry/geometry.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// How a pair whose marginals are not fixed is to be solved.
struct SoftPair {
  std::function<std::unique_ptr<TargetObjective>(Marginals&)> objective;
  Schedule::Limits limits;
};

/// Any method but the exact one, between measures of mass 1. If the method can, it begins from
/// `warm`, where that is set, and leaves its own end there.
TransportResult solve_entropic(const Agent& source, ConstValues target,
                               const TransportOptions& options, std::optional<WarmPair>& warm,
                               const SoftPair* soft = nullptr);

/// The log-scalings of `options.start_potential`, if there is one and a `reg` to go with it.
std::optional<WarmPair> warm_start_of(const TransportOptions& options, ConstValues target);

/// How many matrices of all pairs a solve that keeps its plan holds at once.
int plans_held(const TransportOptions& options);

}  // namespace wbary
