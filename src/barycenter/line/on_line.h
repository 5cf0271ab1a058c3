// Barycenters on a line without regularization: `kExact` and `kQuantiles`. All calls are
// collective.
#pragma once

#include <optional>
#include <span>

#include "barycenter/plan.h"
#include "geometry/line/line.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// Without its measures. Nothing unless all agents of all ranks have one metric, and the same
/// points on a line. Collective.
std::optional<LineProblem> common_line(std::span<const Agent> agents,
                                       const RankLayout& rank_layout);

/// Gives it the agents' measures, which have mass 1. Collective.
void set_line_measures(LineProblem& line, std::span<const Agent> agents, int threads,
                       const Communicator& comm);

/// On the geometries' points, which must fit the measures.
BarycenterResult solve_on_line(BarycenterProblem problem, const BarycenterOptions& options,
                               const RankLayout& rank_layout, const Hooks& hooks);

/// Wherever it falls.
BarycenterResult solve_samples_on_line(FreeSupportProblem problem, const Communicator& comm);

}  // namespace wbary
