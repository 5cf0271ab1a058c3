// A barycenter whose agents have been placed already, perhaps each on several ranks.
#pragma once

#include <cstdint>
#include <optional>

#include "barycenter/common.h"
#include "geometry/cost.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

struct Placement {
  RankLayout rank_layout;
  /// These two serve split agents only. Their measures have mass 1 already, and this is the hash of
  /// all of this rank's agent.
  std::uint64_t measure_digest = 0;
  /// The level of the snapshot that `Hooks::restore` will bring, on which the size of each part
  /// depends.
  std::optional<std::int64_t> saved_level;
};

/// Whether these options work edge by edge, so that an exact mean is of no use to them.
bool needs_edges(const BarycenterOptions& options);

/// With split agents, the barycenter, the estimates, the duals and a snapshot's rows are this
/// rank's parts, which follow one another among its agent's ranks.
BarycenterResult solve_placed(BarycenterProblem problem, const BarycenterOptions& options,
                              const Placement& placement, const Hooks& hooks);

}  // namespace wbary
