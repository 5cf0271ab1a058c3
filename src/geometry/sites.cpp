#include "geometry/sites.h"

#include <algorithm>
#include <limits>

#include "base/logs.h"

namespace wbary {

Sites sites_of_grid(const Grid& grid, Metric metric) {
  const std::size_t axes = grid.shape.size();
  auto cells = std::make_shared<Points>(Points{axes, std::vector<double>(grid.size() * axes)});
  for (std::size_t cell = 0; cell < cells->size(); ++cell) {
    for (std::size_t axis = axes, rest = cell; axis-- > 0; rest /= grid.shape[axis]) {
      cells->coordinates[cell * axes + axis] =
          grid.spacing[axis] * static_cast<double>(rest % grid.shape[axis]);
    }
  }
  GroundMetric ground_metric{metric};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    if (!grid.wraps(axis)) continue;
    ground_metric.periods.resize(axes, std::numeric_limits<double>::infinity());
    ground_metric.periods[axis] = grid.spacing[axis] * static_cast<double>(grid.shape[axis]);
  }
  return {cells, cells, std::move(ground_metric)};
}

Extent::Extent(const Points& points)
    : lowest(points.dimension, kInfinity), highest(points.dimension, -kInfinity) {
  for (std::size_t k = 0; k < points.size(); ++k) {
    for (std::size_t axis = 0; axis < points.dimension; ++axis) {
      // As the second argument, a gap changes neither.
      lowest[axis] = std::min(lowest[axis], place_of(points, k)[axis]);
      highest[axis] = std::max(highest[axis], place_of(points, k)[axis]);
    }
  }
}

std::pair<double, double> Extent::costs_from(const double* x,
                                             const GroundMetric& ground_metric) const {
  thread_local std::vector<double> corner;
  corner.resize(lowest.size());
  for (std::size_t axis = 0; axis < corner.size(); ++axis)
    corner[axis] = std::clamp(x[axis], lowest[axis], highest[axis]);
  const double least = ground_metric.cost(x, corner.data(), corner.size());
  for (std::size_t axis = 0; axis < corner.size(); ++axis)
    corner[axis] = x[axis] - lowest[axis] > highest[axis] - x[axis] ? lowest[axis] : highest[axis];
  // A way round only shortens.
  return {ground_metric.periods.empty() ? least : 0,
          GroundMetric{ground_metric.metric}.cost(x, corner.data(), corner.size())};
}

}  // namespace wbary
