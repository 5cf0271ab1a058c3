// The agents' costs, in the form in which doubles can solve them.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "geometry/cost.h"
#include "wbary/network/communicator.h"

namespace wbary {

struct SolvableCosts {
  /// For each agent of this rank: its geometry, and the offsets that were taken from its rows, if
  /// any.
  std::vector<GeometryPtr> geometries;
  std::vector<std::shared_ptr<const std::vector<double>>> row_offsets;
  Geometry::Scale scale;  ///< Of those geometries, over all ranks.
  double highest_offset = 0;
  double stake =
      0;  ///< With forbidden moves: what one could save, in the units of its agent's costs.
};

/// The largest of each figure over the geometries of all ranks. Collective.
Geometry::Scale common_scale(const std::vector<GeometryPtr>& geometries, const Communicator& comm);

/// Takes large offsets out of the rows, unless `rho` frees their sums. Raises the price of
/// forbidden moves wherever other agents' costs, their `weights` or `rho` could make one worth it.
/// Ordinary costs stay as they are. `reg` is 0 unless it was given. Collective.
SolvableCosts solvable_costs(std::vector<GeometryPtr> geometries, ConstValues weights,
                             std::optional<double> rho, double reg, const Communicator& comm);

}  // namespace wbary
