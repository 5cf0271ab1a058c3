#include "maps/exact_map.h"

#include <array>

#include "base/abandon.h"
#include "wbary/transport/transport.h"

namespace wbary {
namespace {

QuantileFunction quantiles_of(const PointCloud& cloud) {
  return {std::make_shared<LineAtoms>(cloud.points.coordinates, SortedPlaces(std::array{0.0})),
          cloud.masses};
}

}  // namespace

LineTarget::LineTarget(const PointCloud& cloud)
    : quantiles_(quantiles_of(cloud)), ladder_(quantiles_.atoms().places, quantiles_.levels()) {}

ExactMap LineTarget::map_from(const PointCloud& cloud) const {
  const QuantileFunction own = quantiles_of(cloud);
  const std::vector<double>& levels = own.levels();
  ExactMap map{{1, std::vector<double>(cloud.masses.size())}};
  std::size_t place = 0;
  for (std::size_t i = 0; i < cloud.masses.size(); ++i) {
    // Rounding must not give a point a sliver of its neighbour's place.
    const double mass = levels[i + 1] - levels[i];
    const double margin = mass > 1e3 * kSameLevel ? kSameLevel : 0;
    const Ladder::Rung reached = ladder_.between(levels[i] + margin, levels[i + 1] - margin, place);
    map.images.coordinates[own.atoms().order[i]] = reached.mean;
    if (mass > 0)
      map.cost += mass / kTopLevel * (reached.cost_from(own.atoms().places[i]) / reached.mass);
  }
  return map;
}

ExactMap exact_map(const PointCloud& from, const PointCloud& to, int threads, Metric metric) {
  if (from.points.dimension == 1) return LineTarget(to).map_from(from);
  TransportResult pair =
      solve_transport(point_geometry(from.points, to.points, metric), from.masses, to.masses,
                      {.method = TransportMethod::kExact,
                       .map_onto = to.points,
                       .threads = threads,
                       .stop = Abandonment::current(),
                       .stop_throws = true});
  return {std::move(pair.map), pair.cost};
}

}  // namespace wbary
