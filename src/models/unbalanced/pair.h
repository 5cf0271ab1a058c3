#pragma once

#include <optional>

#include "models/unbalanced/soft_marginals.h"
#include "transport/entropic.h"

namespace wbary {

/// Any method under `options.unbalanced`, between measures of mass 1 that stand for `totals`.
/// `warm` is as in `solve_entropic`.
TransportResult solve_unbalanced_pair(const Agent& source, ConstValues target,
                                      const TransportOptions& options,
                                      std::optional<WarmPair>& warm, Totals totals);

/// A regularized pair under unequal penalties, between masses of any positive totals. Its bounds
/// mean nothing.
TransportResult solve_with_penalties(const GeometryPtr& geometry, ConstValues a, ConstValues b,
                                     Penalties rho, TransportOptions options);

}  // namespace wbary
