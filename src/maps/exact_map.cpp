#include "maps/exact_map.h"

#include <algorithm>

#include "base/abandon.h"
#include "geometry/line/line.h"
#include "wbary/transport/transport.h"

namespace wbary {
namespace {

/// Both clouds are sorted.
ExactMap map_in_order(const PointCloud& from, const PointCloud& to) {
  const std::vector<double>& targets = to.points.coordinates;
  ExactMap map{{1, std::vector<double>(from.masses.size())}};
  std::size_t j = 0;
  long double room = to.masses[0];
  long double cost = 0;
  for (std::size_t i = 0; i < from.masses.size(); ++i) {
    while (room <= 0 && j + 1 < targets.size()) room = to.masses[++j];
    const double first = targets[j];
    long double beyond = 0;
    for (long double left = from.masses[i];; room = to.masses[++j]) {
      const long double moved = j + 1 == targets.size() ? left : std::min(left, room);
      const double gap = targets[j] - from.points.coordinates[i];
      cost += moved * gap * gap;
      beyond += moved * (targets[j] - first);
      room -= moved;
      left -= moved;
      if (left <= 0) break;
    }
    map.images.coordinates[i] =
        first + (from.masses[i] > 0 ? static_cast<double>(beyond / from.masses[i]) : 0);
  }
  map.cost = static_cast<double>(cost);
  return map;
}

PointCloud in_order(const PointCloud& cloud, const SortedPlaces& sorted) {
  PointCloud ordered{{1, sorted.places}};
  for (const std::uint32_t k : sorted.order) ordered.masses.push_back(cloud.masses[k]);
  return ordered;
}

ExactMap map_on_line(const PointCloud& from, const PointCloud& to) {
  if (!std::ranges::is_sorted(to.points.coordinates))
    return map_on_line(from, in_order(to, SortedPlaces(to.points.coordinates)));
  if (std::ranges::is_sorted(from.points.coordinates)) return map_in_order(from, to);
  const SortedPlaces sorted(from.points.coordinates);
  const ExactMap ordered = map_in_order(in_order(from, sorted), to);
  ExactMap map = ordered;
  for (std::size_t k = 0; k < sorted.size(); ++k)
    map.images.coordinates[sorted.order[k]] = ordered.images.coordinates[k];
  return map;
}

}  // namespace

ExactMap exact_map(const PointCloud& from, const PointCloud& to, int threads, Metric metric) {
  if (from.points.dimension == 1) return map_on_line(from, to);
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
