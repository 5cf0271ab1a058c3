#include "wbary/geometry/geometry.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cost.h"
#include "geometry/dense/matrix.h"
#include "geometry/grid/separable.h"
#include "geometry/shared.h"

namespace wbary {
namespace {

void validate(const Grid& grid) {
  if (grid.shape.empty() || grid.size() == 0) refuse("a grid needs at least one cell");
  if (grid.spacing.size() != grid.shape.size()) {
    refuse("spacing has {} steps, but the grid has {} axes", grid.spacing.size(),
           grid.shape.size());
  }
  if (!grid.periodic.empty() && grid.periodic.size() != grid.shape.size())
    refuse("periodic has {} entries, but the grid has {} axes", grid.periodic.size(),
           grid.shape.size());
  for (const double step : grid.spacing) {
    if (!(step >= 1e-100 && step <= 1e100)) {
      refuse("spacing is {}; it must be positive, between 1e-100 and 1e100", step);
    }
  }
}

/// The same grid without its axes of one cell, which add nothing to any cost.
Grid squeezed(const Grid& grid) {
  Grid result;
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis) {
    if (grid.shape[axis] == 1) continue;
    result.shape.push_back(grid.shape[axis]);
    result.spacing.push_back(grid.spacing[axis]);
    result.periodic.push_back(grid.wraps(axis));
  }
  if (result.shape.size() > 3)
    refuse("the grid has {} axes; at most 3 are supported", result.shape.size());
  return result.shape.empty() ? Grid{{1}, {1.0}} : result;
}

}  // namespace

const CostEntries& Geometry::entries() const {
  refuse("this method needs single entries of the cost, which cannot be had here");
}

const CostTransforms& Geometry::transforms() const {
  refuse("this method needs the cost's c-transform, which cannot be had here");
}

double Geometry::total(double own) const { return ranks_of(*this).total(own); }
double Geometry::greatest(double own) const { return ranks_of(*this).greatest(own); }

const SeparableCost* Geometry::lattice() const {
  const SeparableCost* grid = separable();
  return grid != nullptr && grid->squared ? grid : nullptr;
}

Grid Grid::unit(std::vector<std::size_t> shape) {
  std::size_t longest = 2;
  for (const std::size_t length : shape) longest = std::max(longest, length);
  std::vector<double> spacing(shape.size(), 1 / static_cast<double>(longest - 1));
  return {std::move(shape), std::move(spacing)};
}

std::size_t Grid::size() const {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
}

GeometryPtr grid_geometry(const Grid& grid, Metric metric) {
  validate(grid);
  if (is_on_earth(metric)) refuse("the haversine cost is between points, not on a grid");
  const Grid core = squeezed(grid);
  // On a line the Euclidean and city-block distances are the same.
  if (metric == Metric::kEuclidean && core.shape.size() > 1)
    return dense_geometry(euclidean_grid_matrix(core));
  SeparableCost cost{core.shape, core.spacing, metric == Metric::kSquaredEuclidean};
  std::ranges::copy(core.periodic, cost.wraps.begin());
  if (cost.squared) {
    for (double& step : cost.step_costs) step *= step;
  }
  return separable_geometry(std::move(cost));
}

GeometryPtr matrix_geometry(std::size_t atoms, std::size_t points, std::vector<double> cost) {
  if (cost.empty() || cost.size() != atoms * points) {
    refuse("the cost has {} entries, but {} atoms and {} points need {}", cost.size(), atoms,
           points, atoms * points);
  }
  return dense_geometry(stored_matrix(atoms, points, std::move(cost)));
}

GeometryPtr point_geometry(const Points& atoms, const Points& points, Metric metric) {
  return geometry_of_sites(
      {std::make_shared<Points>(atoms), std::make_shared<Points>(points), {metric}});
}

// The positive and the negative part of v each join the scalings, as logarithms.
void Kernel::multiply(ConstValues in, Way way, Values out, Workspace& work) const {
  std::vector<double> logs(in.size());
  vec::log(in, 0, logs);
  way == kToAtoms ? log_rows(logs, out, work) : log_columns(logs, out, work);
  vec::exp(out, 0, out);
}

void Kernel::apply_plan(ConstValues f, ConstValues g, ConstValues v, Values out, Workspace& work,
                        bool transposed) const {
  std::vector<double> weighted(v.size());
  std::vector<double> sums(out.size());
  std::ranges::fill(out, 0);
  for (const double sign : {1.0, -1.0}) {
    vec::scale(sign, v, weighted);
    vec::log_plus(weighted, transposed ? f : g, 0, weighted);
    // Ranks that share a kernel must all take the first product, even if their part of it is empty.
    if (sign < 0 && vec::extremes(weighted).highest < kLogFloor) continue;
    for (double& value : weighted) value = std::max(value, kLogZero);
    transposed ? log_columns(weighted, sums, work) : log_rows(weighted, sums, work);
    vec::combine(1, sums, 1, transposed ? g : f, sums);
    vec::exp(sums, 0, sums);
    vec::combine(1, out, sign, sums, out);
  }
}

}  // namespace wbary
