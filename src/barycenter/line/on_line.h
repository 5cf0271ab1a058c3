// Barycenters on a line without regularization: `kExact` and `kQuantiles`. All calls are
// collective.
#pragma once

#include "wbary/barycenter/free_support.h"

namespace wbary {

inline bool is_line_method(BarycenterMethod method) {
  return method == BarycenterMethod::kExact || method == BarycenterMethod::kQuantiles;
}

/// On the geometries' points.
BarycenterResult solve_on_line(BarycenterProblem problem, const BarycenterOptions& options,
                               const Communicator& comm, const Hooks& hooks);

/// Wherever it falls. The cost is the distance or, if `squared`, its square.
BarycenterResult solve_samples_on_line(FreeSupportProblem problem, bool squared,
                                       const BarycenterOptions& options, const Communicator& comm);

}  // namespace wbary
