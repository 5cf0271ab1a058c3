// Barycenters on a line without regularization: `kExact` and `kQuantiles`. All calls are
// collective.
#pragma once

#include "barycenter/plan.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// On the geometries' points, which must fit the measures.
BarycenterResult solve_on_line(BarycenterProblem problem, const BarycenterOptions& options,
                               const RankLayout& rank_layout, const Hooks& hooks);

/// Wherever it falls. The cost is the distance or, if `squared`, its square.
BarycenterResult solve_samples_on_line(FreeSupportProblem problem, bool squared,
                                       const Communicator& comm);

}  // namespace wbary
