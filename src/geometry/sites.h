#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

inline const double* place_of(const Points& points, std::size_t index) {
  return points.coordinates.data() + index * points.dimension;
}

inline constexpr double kEarthRadius = 6371;

/// A cost that follows from where two things are. Under the haversine metric they have been put on
/// a sphere in space, and the cost is the arc over their chord.
struct GroundMetric {
  Metric metric = Metric::kSquaredEuclidean;
  std::vector<double> periods;  ///< Empty, or for each axis: infinite if it does not wrap.

  double cost(const double* x, const double* y, std::size_t dimension) const {
    double sum = 0;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      double gap = std::abs(x[axis] - y[axis]);
      if (!periods.empty()) gap = std::min(gap, periods[axis] - gap);
      sum += metric == Metric::kCityBlock ? gap : gap * gap;
    }
    if (metric == Metric::kHaversine)
      return 2 * kEarthRadius * std::asin(std::min(std::sqrt(sum) / (2 * kEarthRadius), 1.0));
    return metric == Metric::kEuclidean ? std::sqrt(sum) : sum;
  }
};

/// Where a geometry's atoms and points are.
struct Sites {
  std::shared_ptr<const Points> atoms;
  std::shared_ptr<const Points> points;
  GroundMetric ground_metric;

  std::size_t dimension() const { return atoms->dimension; }
  double cost(std::size_t atom, std::size_t point) const {
    return ground_metric.cost(place_of(*atoms, atom), place_of(*points, point), dimension());
  }
};

/// The cells of a grid, in row-major order.
Sites sites_of_grid(const Grid& grid, Metric metric);

/// Refuses what is no latitude and longitude.
Points on_the_sphere(const Points& degrees);

/// The least box around some points.
struct Extent {
  explicit Extent(const Points& points);
  /// No point of the box is cheaper from x than the first, or dearer than the second.
  std::pair<double, double> costs_from(const double* x, const GroundMetric& ground_metric) const;

  std::vector<double> lowest, highest;
};

}  // namespace wbary
