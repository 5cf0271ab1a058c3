#include "barycenter/first_support.h"

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/validate.h"
#include "geometry/cloud/cloud.h"
#include "geometry/sites.h"
#include "transport/exact/exact.h"

namespace wbary {
namespace {

void add_point(PointCloud& cloud, const double* place, double mass) {
  cloud.points.coordinates.insert(cloud.points.coordinates.end(), place,
                                  place + cloud.points.dimension);
  cloud.masses.push_back(mass);
}

/// The same measure as `count` points of equal mass, if it can be written so.
std::optional<PointCloud> in_equal_parts(const PointCloud& cloud, std::size_t count) {
  const auto is_whole = [&](double mass) {
    const double parts = mass * static_cast<double>(count);
    return parts > 0.5 && std::abs(parts - std::round(parts)) < 1e-13 * static_cast<double>(count);
  };
  if (!std::ranges::all_of(cloud.masses, is_whole)) return std::nullopt;
  return resampled(cloud, count);
}

PointCloud without_empty_points(const PointCloud& cloud) {
  PointCloud kept{{cloud.points.dimension}};
  for (std::size_t k = 0; k < cloud.masses.size(); ++k) {
    if (cloud.masses[k] > 0) add_point(kept, place_of(cloud.points, k), cloud.masses[k]);
  }
  return kept;
}

/// McCann's interpolation: each move of the optimal plan stops at the weighted mean of its ends.
FirstSupport interpolate(const PointCloud& from, const PointCloud& to, ConstValues weights,
                         const SupportRequest& request) {
  const TransportResult pair =
      exact::solve(*squared_costs(from.points, to.points, request.metric), from.masses, to.masses,
                   {.threads = request.threads, .stop = request.stop, .stop_throws = true});
  FirstSupport support{{{from.points.dimension}}, weights[0] * weights[1] * pair.cost_lower_bound};
  std::vector<double> place(from.points.dimension);
  for (const auto& [atom, point, mass] : pair.moves) {
    const double* start = place_of(from.points, atom);
    std::copy_n(place_of(to.points, point), place.size(), place.begin());
    if (is_on_earth(request.metric)) unroll(start, place_of(to.points, point), place.data());
    for (std::size_t axis = 0; axis < place.size(); ++axis)
      place[axis] = start[axis] + weights[1] * (place[axis] - start[axis]);
    if (is_on_earth(request.metric)) roll_up(start, place.data());
    add_point(support.cloud, place.data(), mass);
  }
  normalize_measure(support.cloud.masses, "the plan");
  return support;
}

void broadcast_cloud(PointCloud& cloud, int root, const Communicator& comm) {
  comm.broadcast(cloud.points.coordinates, root);
  comm.broadcast(cloud.masses, root);
  cloud.points.dimension = cloud.points.coordinates.size() / cloud.masses.size();
}

}  // namespace

GeometryPtr squared_costs(const Points& atoms, const Points& points, Metric metric) {
  return stored_or_cloud_geometry(
      {std::make_shared<Points>(atoms), std::make_shared<Points>(points), {metric}});
}

PointCloud resampled(const PointCloud& cloud, std::size_t count) {
  const Order order = spatial_order(cloud.points, 1);
  PointCloud even{{cloud.points.dimension}};
  std::size_t place = 0;
  double below = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const double level = (static_cast<double>(k) + 0.5) / static_cast<double>(count);
    while (place + 1 < order.size() && below + cloud.masses[order[place]] < level)
      below += cloud.masses[order[place++]];
    add_point(even, place_of(cloud.points, order[place]), 1 / static_cast<double>(count));
  }
  return even;
}

double take_cloud(PointCloud& cloud, std::size_t dimension, const std::string& name,
                  bool may_be_empty) {
  auto& [points, masses] = cloud;
  if (points.dimension == 0 || points.dimension != dimension)
    refuse("{} has points of dimension {}, but another has {}", name, points.dimension, dimension);
  if (masses.empty()) masses.assign(points.size(), 1);
  if (masses.size() * points.dimension != points.coordinates.size())
    refuse("{} has {} masses for {} points", name, masses.size(), points.size());
  if (!std::ranges::all_of(points.coordinates, [](double x) { return std::abs(x) < 1e100; }))
    refuse("{}: coordinates must be finite and within ±1e100", name);
  return normalize_measure(masses, name, {}, may_be_empty);
}

FirstSupport first_support(std::span<const PointCloud> clouds, ConstValues weights,
                           const RankLayout& rank_layout, const SupportRequest& request) {
  const Communicator& comm = rank_layout.world();
  const auto cloud_of = [&](std::size_t agent) -> const PointCloud& {
    return clouds[std::ranges::find(rank_layout.local(), agent) - rank_layout.local().begin()];
  };
  std::vector<double> sizes;
  for (const PointCloud& cloud : clouds) {
    sizes.push_back(static_cast<double>(
        std::ranges::count_if(cloud.masses, [](double mass) { return mass > 0; })));
  }
  sizes = rank_layout.gather(sizes);
  std::size_t chosen = 0;
  for (std::size_t agent = 1; agent < weights.size(); ++agent) {
    const auto rank_of = [&](std::size_t k) {
      return std::pair(request.points > 0 || weights[k] == 0 ? 0 : sizes[k], weights[k]);
    };
    if (rank_of(agent) > rank_of(chosen)) chosen = agent;
  }
  const int host = rank_layout.hosts()[chosen];
  const auto count = request.points > 0 ? request.points : static_cast<std::size_t>(sizes[chosen]);

  const bool has_closed_form = weights.size() == 2 && request.may_interpolate;
  PointCloud other;
  if (has_closed_form) {
    if (comm.rank() == rank_layout.hosts()[1 - chosen]) other = cloud_of(1 - chosen);
    broadcast_cloud(other, rank_layout.hosts()[1 - chosen], comm);
  }
  FirstSupport support;
  comm.agree([&] {
    if (comm.rank() != host) return;
    const PointCloud& own = cloud_of(chosen);
    if (has_closed_form)
      support = interpolate(own, other, std::array{weights[chosen], weights[1 - chosen]}, request);
    if (!has_closed_form && request.points == 0) support.cloud = without_empty_points(own);
    const bool has_start = !support.cloud.masses.empty();
    if (std::optional<PointCloud> even =
            has_start ? in_equal_parts(support.cloud, count) : std::nullopt) {
      support.cloud = std::move(*even);
    } else if (!has_start || request.points > 0) {
      support.cloud = resampled(own, count);
    }
  });
  broadcast_cloud(support.cloud, host, comm);
  std::vector bound{support.lower_bound};
  comm.broadcast(bound, host);
  support.lower_bound = bound[0];
  return support;
}

}  // namespace wbary
