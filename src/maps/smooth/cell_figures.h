#pragma once

#include "wbary/barycenter/free_support.h"

namespace wbary {

/// How far a group of any size is from a barycenter. The rows whose aligned places have the same
/// nearest point of the barycenter make a cell.
struct CellFigures {
  CellFigures(const PointCloud& rows, const Points& aligned, const PointCloud& barycenter);

  double before, after;  ///< W₂ from the means of the cells.
  double cost;           ///< Of a plan that takes each row where its cell's mean goes.
};

}  // namespace wbary
