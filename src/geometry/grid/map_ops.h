// One axis of a GridMap, on arrays whose rows are `width` long. The fine array holds only `rows`,
// and the coarse one all of its own.
#pragma once

#include "geometry/grid/grid_map.h"

namespace wbary {

/// coarse += Rᵀ fine
void gather_rows(const AxisMap& map, Range rows, std::size_t width, const double* fine,
                 double* coarse);
/// fine = R coarse
void spread_rows(const AxisMap& map, Range rows, std::size_t width, const double* coarse,
                 double* fine);

}  // namespace wbary
