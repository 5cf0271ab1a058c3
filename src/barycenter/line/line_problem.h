#pragma once

#include <optional>
#include <span>

#include "geometry/line/line.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

/// Without its measures. Nothing unless all agents of all ranks have one metric, and the same
/// points on a line. Collective.
std::optional<LineProblem> common_line(std::span<const Agent> agents,
                                       const RankLayout& rank_layout);

/// Gives it the agents' measures, which have mass 1. Collective.
void set_line_measures(LineProblem& line, std::span<const Agent> agents, int threads,
                       const Communicator& comm);

}  // namespace wbary
