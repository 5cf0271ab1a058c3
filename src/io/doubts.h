// Shapes that can be read as they are, but were more likely meant otherwise.
#pragma once

#include <optional>
#include <string>

#include "problem/measure.h"

namespace wbary::io {

/// A warning of very few points in very many dimensions, which may well be meant.
std::optional<std::string> doubt_of_cloud(const Measure& cloud);

/// These refuse the usual reading of such a shape, and name the ‹axes› that settle it. The second
/// is for an array whose first axis is about to be taken for the measures.
void require_plain_measure(const Measure& measure, const MassRules& rules);
void require_plain_stack(Array& stack);

/// Refuses an axis of time beside axes of space.
void require_no_time(const Measure& measure);

}  // namespace wbary::io
