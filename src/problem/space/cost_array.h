#pragma once

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// With fewer costs than this, neither threads nor the search for a grid pay.
inline constexpr std::size_t kFewCosts = 2000;

/// The geometry of a matrix that holds the squared distances of a grid, and otherwise null.
GeometryPtr recognized_grid(std::size_t atoms, std::size_t points, ConstValues costs);

/// A matrix that is meant as a distance is made symmetric where it is so to within `slack`.
GeometryPtr stored_costs(std::size_t atoms, std::size_t points, std::vector<double> costs,
                         double slack);

}  // namespace wbary
