#pragma once

#include "geometry/sites.h"
#include "transport/exact/flow.h"

namespace wbary::exact {

/// An optimal plan between bins, and the targets' potentials. Targets that coincide are named by
/// one of them.
struct Basis {
  Flows plan;
  std::vector<double> g;
};

/// Solves exactly, from the basis of the same measures when their sources lay elsewhere, or afresh
/// if that has no plan. It proves nothing.
Basis solve_moved(const Sites& sites, const Sides& sides, const Basis& before, int threads);

}  // namespace wbary::exact
