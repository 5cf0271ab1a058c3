#pragma once

#include <optional>

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// The grid whose squared distances are this square matrix, to within rounding, if there is one.
std::optional<Grid> grid_with_costs(ConstValues matrix, std::size_t cells);

}  // namespace wbary
