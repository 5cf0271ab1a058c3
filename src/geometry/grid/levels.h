// Coarser versions of a grid. Level 0 is the grid itself, and at each level after it a step along
// the finest axis costs four times as much.
#pragma once

#include "geometry/grid/separable.h"

namespace wbary {

/// The last level that is worth solving on.
int coarsest_level(const SeparableCost& lattice);
/// It covers the same lengths with fewer cells. An axis whose cells are large already keeps them.
SeparableCost at_level(const SeparableCost& lattice, int level);

}  // namespace wbary
