#pragma once

#include <optional>

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// The grid whose squared distances begin with the row `top`, and include the `rows` from
/// `first_row` on, to within rounding, if there is one.
std::optional<Grid> grid_with_costs(ConstValues top, ConstValues rows, std::size_t first_row);

}  // namespace wbary
