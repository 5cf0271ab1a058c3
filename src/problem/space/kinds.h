// One function for each kind of space. All are collective.
#pragma once

#include "problem/space/space.h"

namespace wbary {

/// Images, volumes and histograms.
SpacePtr grid_space(SpaceInputs inputs);
/// Vectors whose files say where their bins lie, such as spectra.
SpacePtr axis_space(SpaceInputs inputs);
/// Vectors over one list of points.
SpacePtr support_space(SpaceInputs inputs);
/// Measures that list their own points.
SpacePtr cloud_space(SpaceInputs inputs);
/// Costs that are given as an array.
SpacePtr cost_array_space(SpaceInputs inputs);

}  // namespace wbary
