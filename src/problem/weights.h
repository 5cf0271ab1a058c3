#pragma once

#include "problem/measure.h"

namespace wbary {

/// One for each measure: by name if both have names, unless `by_position`. None is negative, and
/// not all are zero.
std::vector<double> read_weights(const ArraySource& source, const MeasureSource& measures,
                                 bool by_position, std::vector<std::string>& notes);

}  // namespace wbary
