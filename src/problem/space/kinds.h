// One function for each kind of space. All are collective.
#pragma once

#include "problem/space/space.h"

namespace wbary {

/// Images, volumes and histograms.
SpacePtr grid_space(SpaceInputs inputs);
/// Vectors whose files say where their bins lie, such as spectra.
SpacePtr axis_space(SpaceInputs inputs);
/// Fields of several axes with coordinates along them, such as those of netCDF.
SpacePtr coordinate_space(SpaceInputs inputs);
/// Those two axes, if the measure has them and no others.
std::optional<Shape> latitude_and_longitude(const Measure& measure);
/// Vectors over one list of points.
SpacePtr support_space(SpaceInputs inputs);
/// Vectors over the vertices of a mesh.
SpacePtr mesh_space(SpaceInputs inputs, const ArraySource& mesh);
/// Measures that list their own points.
SpacePtr cloud_space(SpaceInputs inputs);
/// Costs that are given as an array.
SpacePtr cost_array_space(SpaceInputs inputs);

}  // namespace wbary
