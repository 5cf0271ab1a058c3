// Clouds whose barycenter lies on an even grid, which gives their solve a grid's coarse levels.
#pragma once

#include <optional>

#include "geometry/grid/separable.h"

namespace wbary {

struct PointLattice {
  SeparableCost cost;
  /// For each of its axes: the coordinate that runs along it, that of the first cell, and the step.
  std::vector<std::size_t> coordinates;
  std::vector<double> origins, steps;

  /// Shares each atom's mass among the cells around it.
  std::vector<double> binned(const Points& atoms, ConstValues mass) const;
};

/// If the points are the cells of an even grid of up to three axes in row-major order, that covers
/// the atoms, under the squared distance.
std::optional<PointLattice> lattice_of(const Sites& sites);

}  // namespace wbary
