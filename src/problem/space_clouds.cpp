// Space for clouds of points.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/logs.h"
#include "base/refuse.h"
#include "problem/space.h"

namespace wbary {

void Space::use_clouds() {
  const std::size_t dimension = model_.points.dimension;
  std::array<double, 2> sizes{-1e18, 0};
  comm_.agree([&] {
    for (const Measure& measure : mine_) {
      if (measure.points.dimension != dimension) {
        refuse("{} has points of dimension {}, but {} has dimension {}", measure.name,
               measure.points.dimension, model_.name, dimension);
      }
      require_same_order(measure.name, measure.headings);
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
  if (pairwise()) return;

  if (!settings_.support) {
    cover_clouds();
    description_ +=
        fmt::format(", onto a grid of {} over their bounding box", to_text(domain_.shape));
  }
  const auto targets =
      std::make_shared<Points>(settings_.support ? domain_.support : domain_.cells());
  // No two agents share these costs, so storing them pays only while they stay in the cache.
  constexpr double kMostStoredEach = 1 << 18;
  comm_.agree([&] {
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = naming(
          mine_[k].name, [&] { return costs_from(mine_[k].points, targets, kMostStoredEach); });
    }
  });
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
          "a grid over points of dimension {} would be too large; list the barycenter's points "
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
