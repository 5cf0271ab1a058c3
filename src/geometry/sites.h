#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string_view>

#include "base/buffer.h"
#include "geometry/sphere.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

inline const double* place_of(const Points& points, std::size_t index) {
  return points.coordinates.data() + index * points.dimension;
}

/// In the order of the enumeration.
inline constexpr std::array<std::string_view, 5> kMetricNames{
    "sqeuclidean", "euclidean", "cityblock", "haversine", "sqhaversine"};

inline std::string_view metric_name(Metric metric) {
  return kMetricNames.at(static_cast<std::size_t>(metric));
}

inline bool is_squared(Metric metric) {
  return metric == Metric::kSquaredEuclidean || metric == Metric::kSquaredHaversine;
}

/// A cost that follows from where two things are. Under the haversine metrics they have been put on
/// a sphere in space, and their distance is the arc over their chord.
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
    if (is_on_earth(metric)) {
      const double arc =
          2 * kEarthRadius * std::asin(std::min(std::sqrt(sum) / (2 * kEarthRadius), 1.0));
      return metric == Metric::kHaversine ? arc : arc * arc;
    }
    return metric == Metric::kEuclidean ? std::sqrt(sum) : sum;
  }
};

/// Those with these numbers.
template <class Numbers>
Points some_of(const Points& points, const Numbers& numbers) {
  Points kept{points.dimension};
  kept.coordinates.reserve(numbers.size() * points.dimension);
  for (const std::size_t k : numbers)
    kept.coordinates.insert(kept.coordinates.end(), place_of(points, k), place_of(points, k + 1));
  return kept;
}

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

/// The least box around some points.
struct Extent {
  explicit Extent(const Points& points);
  /// No point of the box is cheaper from x than the first, or dearer than the second.
  std::pair<double, double> costs_from(const double* x, const GroundMetric& ground_metric) const;

  std::vector<double> lowest, highest;
};

}  // namespace wbary
