// Unbalanced transport without regularization.
#pragma once

#include "transport/entropic.h"
#include "transport/exact/exact.h"

namespace wbary::exact {

/// Minimizes <C, P> + ρ KL(P 1 | a) + ρ KL(Pᵀ 1 | b), where ρ is `options.unbalanced`, and the two
/// measures have mass 1 and stand for `totals`, which may be 0. It holds the costs between all bins
/// that have mass. `guess`, unless it is empty, is a potential of the target to begin from. The
/// result has `moves`, potentials and bounds, whatever its status.
TransportResult solve_unbalanced(const Geometry& geometry, ConstValues a, ConstValues b,
                                 Totals totals, const TransportOptions& options,
                                 ConstValues guess = {}, Goal goal = {});

}  // namespace wbary::exact
