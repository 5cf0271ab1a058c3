#include "maps/alignment.h"

#include <cmath>

#include "base/vector_ops.h"
#include "geometry/line/line.h"
#include "models/balanced/gaussian_bound.h"

namespace wbary {

void add_quantiles(const PointCloud& cloud, std::vector<double>& out) {
  std::vector<double> column(cloud.masses.size());
  for (std::size_t axis = 0; axis < cloud.points.dimension; ++axis) {
    for (std::size_t k = 0; k < column.size(); ++k) column[k] = place_of(cloud.points, k)[axis];
    const SortedPlaces sorted(column);
    std::size_t at = 0;
    double below = 0;
    for (std::size_t step = 0; step < kQuantiles; ++step) {
      const double level = static_cast<double>(step) / (kQuantiles - 1);
      while (at + 1 < column.size() && below + cloud.masses[sorted.order[at]] < level)
        below += cloud.masses[sorted.order[at++]];
      out.push_back(sorted.places[at]);
    }
  }
}

Points part_way(const Points& from, Points to, double amount) {
  if (amount == 1) return to;
  for (std::size_t k = 0; k < to.coordinates.size(); ++k)
    to.coordinates[k] = std::lerp(from.coordinates[k], to.coordinates[k], amount);
  return to;
}

void bound_cost(LocalGroups groups, std::span<const AlignedGroup> moved,
                BarycenterResult& outcome) {
  const Communicator& comm = groups.rank_layout.world();
  const auto sum = [&](std::size_t width, AgentVectors terms) {
    std::vector<double> total(width);
    std::vector<double> spare(width);
    for (std::size_t slot = 0; slot < moved.size(); ++slot)
      vec::combine(1, total, groups.weights[groups.rank_layout.local()[slot]], terms(slot, spare),
                   total);
    comm.sum(total);
    return total;
  };
  const auto dimension = static_cast<std::size_t>(
      comm.max(moved.empty() ? 0 : static_cast<double>(moved[0].rows.dimension)));
  std::vector<std::vector<double>> means;
  means.reserve(groups.clouds.size());
  for (PointCloud& cloud : groups.clouds) means.push_back(centre(cloud));
  const std::vector<double> mean =
      sum(dimension, [&](std::size_t slot, Values /*spare*/) { return ConstValues(means[slot]); });
  const std::vector<double> costs = sum(2, [&](std::size_t slot, Values out) {
    out[0] = moved[slot].cost;
    out[1] = GroundMetric().cost(means[slot].data(), mean.data(), dimension);
    return out;
  });
  outcome.cost_lower_bound =
      (costs[1] + gaussian_bound(groups.clouds, dimension, sum)) * (1 - 1e-9);
  outcome.cost = std::max(costs[0] * (1 + 1e-9), outcome.cost_lower_bound);
  groups.clouds.clear();
}

}  // namespace wbary
