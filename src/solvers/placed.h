// A barycenter whose agents have been placed already, perhaps each on several ranks.
#pragma once

#include "barycenter/common.h"
#include "barycenter/plan.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// What `solve_placed` will do. Collective.
SolvePlan plan_placed(const BarycenterProblem& problem, const BarycenterOptions& options,
                      const RankLayout& rank_layout, bool has_checkpoints);

/// With split agents, the barycenter, the estimates, the duals and a snapshot's rows are this
/// rank's parts, which follow one another among its agent's ranks.
BarycenterResult solve_placed(BarycenterProblem problem, const BarycenterOptions& options,
                              const Placement& placement, const Hooks& hooks);

/// That of the snapshots which that solve would save. Collective.
Identity identity_of_placed(BarycenterProblem problem, const BarycenterOptions& options,
                            const Placement& placement);

}  // namespace wbary
