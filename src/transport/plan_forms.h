// A plan as a matrix, as a list of entries, and as a map.
#pragma once

#include "geometry/cost.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// The plan exp(f[i] + g[j] - C[i][j] / reg).
struct ScaledPlan {
  const Geometry& geometry;
  double reg;
  ConstValues f, g;

  void row(std::size_t atom, Values out) const;
  /// Those of at least 1e-9 of their row.
  std::vector<PlanEntry> entries() const;
  /// Each row's mean of `places`. It does not depend on f.
  Points map(const Kernel& kernel, const Points& places, Workspace& work) const;
};

/// From a result's `moves` and potentials, makes the forms that `options` ask for, and no others.
void form_from_moves(const Geometry& geometry, const TransportOptions& options,
                     TransportResult& result);

}  // namespace wbary
