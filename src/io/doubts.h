// Shapes that can be read as they are, but were more likely meant otherwise.
#pragma once

#include <optional>
#include <string>

#include "problem/measure.h"

namespace wbary::io {

/// Each returns a warning, if there is cause for one.
std::optional<std::string> doubt_of_measure(const Measure& measure, const MassRules& rules);
/// Of an array whose first axis is about to be taken for the measures.
std::optional<std::string> doubt_of_stack(Array& stack);

}  // namespace wbary::io
