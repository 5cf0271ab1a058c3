#pragma once

#include "problem/measure.h"

namespace wbary {

/// Spreads each cell's mass over the new cells by area. With `colour` the last axis stays as it is.
/// A volume keeps its place in the world.
void resize(Measure& measure, const Shape& shape, bool colour);

}  // namespace wbary
