// Space for clouds of points.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/logs.h"
#include "base/refuse.h"
#include "base/text.h"
#include "geometry/cloud/cloud.h"
#include "problem/cloud_statistics.h"
#include "problem/space.h"

namespace wbary {

void Space::require_latitude_first(const std::string& name,
                                   const std::vector<std::string>& headings) const {
  if (metric_ == Metric::kHaversine && headings.size() == 2 &&
      lower_case(headings[1]).find("lat") != std::string::npos &&
      lower_case(headings[0]).find("lat") == std::string::npos)
    refuse("{} has the columns {}, but the haversine cost takes the latitude first", name,
           fmt::join(headings, ", "));
}

Points Space::standardized(Points points) const {
  for (std::size_t k = 0; k < points.coordinates.size() && !spreads_.empty(); ++k)
    points.coordinates[k] /= spreads_[k % points.dimension];
  return points;
}

void Space::pool_spreads(const Share& share) {
  spreads_ = settings_.spreads;
  if (!spreads_.empty()) return;
  PooledSpreads pool(share.total, model_.points.dimension);
  for (std::size_t k = 0; k < mine_.size(); ++k) pool.add(share.numbers[k], mine_[k]);
  comm_.max(pool.figures());
  spreads_ = pool.spreads();
}

void Space::use_clouds(const Share& share) {
  const std::size_t dimension = model_.points.dimension;
  std::array<double, 2> sizes{-1e18, 0};
  comm_.agree([&] {
    for (Measure& measure : mine_) {
      match_columns(measure.name, measure.headings, measure.points, false);
      if (measure.points.dimension != dimension) {
        refuse("{} has points of dimension {}, but {} has dimension {}", measure.name,
               measure.points.dimension, model_.name, dimension);
      }
      require_latitude_first(measure.name, measure.headings);
      if (metric_ == Metric::kHaversine)
        naming(measure.name, [&] { return on_the_sphere(measure.points); });
      const auto size = static_cast<double>(measure.points.size());
      sizes = {std::max(sizes[0], -size), std::max(sizes[1], size)};
    }
    if (settings_.support && domain_.support.dimension != dimension) {
      refuse("the support {} has dimension {}, but {} has dimension {}", support_name_,
             domain_.support.dimension, model_.name, dimension);
    }
  });
  comm_.max(sizes);
  description_ = fmt::format("{}{} points in {}-D",
                             -sizes[0] < sizes[1] ? fmt::format("{} to ", -sizes[0]) : "", sizes[1],
                             dimension);
  if (settings_.standardize) pool_spreads(share);
  if (pairwise()) return;

  domain_.names = model_.headings;
  for (std::size_t axis = domain_.names.size(); axis < dimension; ++axis)
    domain_.names.push_back(fmt::format("x{}", axis));
  if (settings_.is_free(dimension)) {
    domain_.free = true;
    domain_.shape = {settings_.free_support.value_or(static_cast<std::size_t>(sizes[1]))};
    description_ += ", onto a free support";
    if (settings_.free_support) description_ += " of " + counted(domain_.shape[0], "point");
    return;
  }

  if (!settings_.support) {
    cover_clouds();
    description_ +=
        fmt::format(", onto a grid of {} over their bounding box", to_text(domain_.shape));
  }
  const auto targets =
      std::make_shared<Points>(standardized(settings_.support ? domain_.support : domain_.cells()));
  // No two agents share these costs, so storing them pays only while they stay in the cache.
  constexpr double kMostStoredEach = 1 << 18;
  comm_.agree([&] {
    if (settings_.debias) own_costs_ = costs_within(targets);
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = naming(
          mine_[k].name, [&] { return costs_from(mine_[k].points, targets, kMostStoredEach); });
    }
  });
}

GeometryPtr Space::costs_within(const std::shared_ptr<const Points>& points) const {
  if (settings_.support || points->dimension > 3 || metric_ == Metric::kHaversine)
    return geometry_of_sites({points, points, {metric_}});
  // From end to end, since the coordinates are rounded.
  Grid grid{domain_.shape};
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis) {
    const double extent = place_of(*points, points->size() - 1)[axis] - points->coordinates[axis];
    grid.spacing.push_back(extent > 0 ? extent / static_cast<double>(grid.shape[axis] - 1) : 1);
  }
  return grid_geometry(grid, metric_);
}

/// Lays a grid over the bounding box of all ranks' points.
void Space::cover_clouds() {
  constexpr double kDefaultCells = 4096;
  constexpr double kMostCells = 1 << 24;
  const std::size_t dimension = model_.points.dimension;
  std::vector<double> reach(2 * dimension, kLogZero);  // Minus the least, and the greatest.
  for (const Measure& measure : mine_) {
    for (std::size_t k = 0; k < measure.points.coordinates.size(); ++k) {
      double* ends = &reach[2 * (k % dimension)];
      ends[0] = std::max(ends[0], -measure.points.coordinates[k]);
      ends[1] = std::max(ends[1], measure.points.coordinates[k]);
    }
  }
  comm_.max(reach);
  if (!settings_.grid.empty() && !settings_.spacing.empty())
    refuse("--grid and --spacing exclude each other; give one of them");
  const bool by_step = !settings_.spacing.empty();
  const double usual = std::clamp(
      std::floor(std::pow(kDefaultCells, 1 / static_cast<double>(dimension)) + 1e-9), 2.0, 256.0);
  const std::vector<double> asked = by_step ? per_axis("spacing", settings_.spacing, dimension)
                                    : !settings_.grid.empty()
                                        ? per_axis("grid", settings_.grid, dimension)
                                        : std::vector<double>(dimension, usual);
  double cells = 1;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const double extent = reach[2 * axis] + reach[2 * axis + 1];
    const double count = extent == 0 ? 1
                         : by_step   ? std::ceil(extent / asked[axis] - 1e-9) + 1
                                     : asked[axis];
    if (count != std::floor(count)) settings_.origins.reject("grid", "expected whole numbers");
    cells *= count;
    if (cells > kMostCells || dimension > 31) {
      refuse(
          "a grid over points of dimension {} would be too large; use --free-support N, list the "
          "barycenter's points "
          "with --support, or lower --grid",
          dimension);
    }
    domain_.shape.push_back(static_cast<std::size_t>(count));
    const double start = count == 1 ? extent / 2 - reach[2 * axis] : -reach[2 * axis];
    domain_.axes.push_back(ticks(start, by_step ? asked[axis] : extent / std::max(count - 1, 1.0),
                                 domain_.shape.back()));
  }
}

}  // namespace wbary
