// Transport without regularization, in memory that grows only with the number of bins.
#pragma once

#include <limits>

#include "geometry/cost.h"
#include "wbary/transport/transport.h"

namespace wbary::exact {

struct Goal {
  /// It may stop once its bounds are within this share of the cost.
  double share = 0;
  /// It gives up after this much work, of which a second holds about 1e9.
  double effort = std::numeric_limits<double>::infinity();
  /// Only the bounds are wanted, and the start potential is close.
  bool is_estimate = false;
};

/// Between measures of mass 1. The result has `moves`, potentials and bounds, whatever its status.
/// Refuses a problem that has no plan without a forbidden move.
TransportResult solve(const Geometry& geometry, ConstValues a, ConstValues b,
                      const TransportOptions& options, Goal goal = {});

/// The same for sites on a line, by sorting.
TransportResult solve_line(const Sites& sites, ConstValues a, ConstValues b, int threads);

}  // namespace wbary::exact
