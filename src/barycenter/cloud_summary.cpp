#include "barycenter/cloud_summary.h"

#include <bit>

#include "geometry/cloud/point_tree.h"

namespace wbary {

CloudSummary::CloudSummary(const PointCloud& whole, std::size_t most, bool on_earth)
    : cloud{{whole.points.dimension}} {
  const std::size_t dimension = whole.points.dimension;
  const std::size_t run = std::bit_ceil((whole.masses.size() + most - 1) / most);
  const Order order = spatial_order(whole.points, run);
  const GroundMetric metric{on_earth ? Metric::kSquaredHaversine : Metric::kSquaredEuclidean};
  for (std::size_t first = 0; first < order.size(); first += run) {
    const auto cell = std::span(order).subspan(first, std::min(run, order.size() - first));
    std::vector<double> centre(dimension);
    double mass = 0;
    for (const std::uint32_t k : cell) {
      if (whole.masses[k] == 0) continue;
      const double share = whole.masses[k] / (mass += whole.masses[k]);
      for (std::size_t axis = 0; axis < dimension; ++axis)
        centre[axis] = std::lerp(centre[axis], place_of(whole.points, k)[axis], share);
    }
    if (mass == 0) continue;
    if (on_earth) centre = on_the_sphere(in_degrees({dimension, centre})).coordinates;
    for (const std::uint32_t k : cell)
      cost += whole.masses[k] * metric.cost(place_of(whole.points, k), centre.data(), dimension);
    cloud.points.coordinates.insert(cloud.points.coordinates.end(), centre.begin(), centre.end());
    cloud.masses.push_back(mass);
  }
}

}  // namespace wbary
