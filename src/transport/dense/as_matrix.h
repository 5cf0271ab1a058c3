#pragma once

#include <optional>

#include "geometry/cost.h"
#include "wbary/transport/transport.h"

namespace wbary::exact {

/// Solves a pair on the matrix between its bins that have mass, where that is the quickest way.
/// Nothing if it is not, if it may take more than `effort`, or if the answer could not be proved.
/// Of the options it heeds `threads` and `start_potential`.
std::optional<TransportResult> solve_as_matrix(const Geometry& geometry,
                                               const std::optional<Sites>& sites, ConstValues a,
                                               ConstValues b, const TransportOptions& options,
                                               double effort);

}  // namespace wbary::exact
