#pragma once

#include "problem/space/space.h"

namespace wbary {

/// Matches the measures with a cost array's rows and columns by name, where both have names, and
/// otherwise with one another. Returns the array in the order that the measures then have.
ArrayPtr match_with_cost(ArrayPtr cost, Task task, Measure& reference, std::span<Measure> measures,
                         std::vector<std::string>& notes);

}  // namespace wbary
