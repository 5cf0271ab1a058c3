#include "geometry/cloud/lattice.h"

#include <algorithm>
#include <cmath>

namespace wbary {

std::vector<double> PointLattice::binned(const Points& atoms, ConstValues mass) const {
  std::vector<double> cells(cost.size());
  for (std::size_t i = 0; i < mass.size(); ++i) {
    for (unsigned corner = 0; corner >> steps.size() == 0; ++corner) {
      double share = mass[i];
      std::size_t cell = 0;
      for (std::size_t axis = 0; axis < steps.size(); ++axis) {
        const auto last = static_cast<double>(cost.shape[axis] - 1);
        const double place = std::clamp(
            (place_of(atoms, i)[coordinates[axis]] - origins[axis]) / steps[axis], 0.0, last);
        const double before = std::min(std::floor(place), last - 1);
        const unsigned side = corner >> axis & 1;
        share *= side == 1 ? place - before : 1 - (place - before);
        cell = cell * cost.shape[axis] + static_cast<std::size_t>(before) + side;
      }
      cells[cell] += share;
    }
  }
  return cells;
}

std::optional<PointLattice> lattice_of(const Sites& sites) {
  const Points& points = *sites.points;
  if (points.dimension > 3 || sites.ground_metric.metric != Metric::kSquaredEuclidean ||
      !sites.ground_metric.periods.empty())
    return std::nullopt;
  const Extent extent(points);
  const Extent atoms(*sites.atoms);
  PointLattice lattice;
  std::size_t stride = 1;
  for (std::size_t axis = points.dimension; axis-- > 0;) {
    const double origin = extent.lowest[axis];
    const double span = extent.highest[axis] - origin;
    if (span == 0) continue;
    const double first_step = stride < points.size() ? place_of(points, stride)[axis] - origin : 0;
    if (!(first_step * static_cast<double>(points.size()) > span)) return std::nullopt;
    const std::size_t length = 1 + static_cast<std::size_t>(std::lround(span / first_step));
    const double step = span / static_cast<double>(length - 1);
    if (step < 1e-100 || atoms.lowest[axis] < origin - step ||
        atoms.highest[axis] > origin + span + step)
      return std::nullopt;
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (std::abs(place_of(points, k)[axis] - origin -
                   step * static_cast<double>(k / stride % length)) > 1e-3 * step)
        return std::nullopt;
    }
    stride *= length;
    lattice.cost.shape.insert(lattice.cost.shape.begin(), length);
    lattice.cost.step_costs.insert(lattice.cost.step_costs.begin(), step * step);
    lattice.coordinates.insert(lattice.coordinates.begin(), axis);
    lattice.origins.insert(lattice.origins.begin(), origin);
    lattice.steps.insert(lattice.steps.begin(), step);
  }
  return stride == points.size() && stride > 1 ? std::optional(lattice) : std::nullopt;
}

}  // namespace wbary
