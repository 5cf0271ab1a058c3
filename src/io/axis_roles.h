// What each axis of an array stands for, as ‹axes› or the axes' own names say.
#pragma once

#include <string>
#include <vector>

#include "io/format.h"

namespace wbary::io {

enum class AxisRole { kMeasure, kGrid, kPoint, kCoordinate, kColour };

/// Any name that is no role's is that of an axis of the grid.
AxisRole role_of(std::string_view name);
bool has_role(const std::vector<std::string>& axes, AxisRole role);

/// What the names of an array's axes say against the usual order, or else nothing.
std::vector<std::string> implied_axes(const ArrayInfo& info, bool is_lone, bool points);

/// The array with its axes in the usual order: measures, then the grid and its colours, or else
/// points and their coordinates. Axes of one role, other than the grid's, become one.
ArrayPtr with_axes(ArrayPtr array, const std::vector<std::string>& axes,
                   const ReadOptions& options);
/// The reverse, for the values of clouds whose array had this shape and these axes.
std::vector<double> in_own_order(ConstValues values, const Shape& shape,
                                 const std::vector<std::string>& axes);

}  // namespace wbary::io
