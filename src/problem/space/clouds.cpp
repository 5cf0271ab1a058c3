#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/logs.h"
#include "base/refuse.h"
#include "base/text.h"
#include "geometry/cloud/cloud.h"
#include "network/host_memory.h"
#include "problem/cloud_statistics.h"
#include "problem/space/kinds.h"
#include "problem/space/support.h"

namespace wbary {
namespace {

class CloudSpace final : public ListedSpace {
 public:
  explicit CloudSpace(SpaceInputs inputs) : ListedSpace(std::move(inputs)) {
    double greatest = 0;
    for (const Measure& cloud : reference_.points.dimension == 2 ? mine_ : mine_.first(0))
      greatest = std::max(greatest, std::ranges::max(cloud.points.coordinates));
    take_globe(Globe::of_columns(reference_.headings), greatest);
    const std::size_t largest = match_clouds();
    if (settings_.standardize) pool_spreads();
    if (!pairwise()) place_barycenter(largest);
  }

  GeometryPtr between(const Points& atoms, const Points& points) const override {
    return point_geometry(standardized(atoms), standardized(points), metric_);
  }
  SpaceAgents take_agents(ConstValues weights) override;

 private:
  Points places(std::size_t measure) const override { return mine_[measure].points; }
  /// Returns the size of the largest.
  std::size_t match_clouds();
  void pool_spreads();
  Points standardized(Points points) const {
    return for_solver(divided_by(std::move(points), spreads_));
  }
  void place_barycenter(std::size_t largest);
  void cover_clouds();
  /// Between the barycenter's own points.
  GeometryPtr costs_within(const std::shared_ptr<const Points>& points) const;

  /// What each coordinate is divided by in the costs; empty unless they are standardized.
  std::vector<double> spreads_;
};

SpaceAgents CloudSpace::take_agents(ConstValues weights) {
  const std::size_t axes = domain_.axes.size();
  std::vector<double> cores(share_.total * axes);
  for (std::size_t k = 0; k < mine_.size() && axes > 0; ++k)
    std::ranges::copy(core_spreads(mine_[k]), &cores[share_.numbers[k] * axes]);
  comm_.max(cores);
  SpaceAgents taken = domain_.free ? SpaceAgents() : Space::take_agents(weights);
  for (Measure& measure : mine_.first(domain_.free ? mine_.size() : 0))
    taken.clouds.push_back({standardized(std::move(measure.points)), std::move(measure.mass)});
  taken.spreads = spreads_;
  taken.cores.resize(axes);
  for (std::size_t k = 0; k < cores.size(); ++k)
    taken.cores[k % axes] += weights[k / axes] * cores[k];
  return taken;
}

void CloudSpace::pool_spreads() {
  spreads_ = settings_.spreads;
  if (!spreads_.empty()) return;
  PooledSpreads pool(share_.total, reference_.points.dimension);
  for (std::size_t k = 0; k < mine_.size(); ++k) pool.add(share_.numbers[k], mine_[k]);
  comm_.max(pool.figures());
  spreads_ = pool.spreads();
}

std::size_t CloudSpace::match_clouds() {
  const std::size_t dimension = reference_.points.dimension;
  std::array<double, 2> sizes{-1e18, 0};
  comm_.agree([&] {
    for (Measure& measure : mine_) {
      match_columns(measure.name, measure.headings, measure.points, false);
      if (measure.points.dimension != dimension) {
        refuse("{} has points of dimension {}, but {} has dimension {}", measure.name,
               measure.points.dimension, reference_.name, dimension);
      }
      if (domain_.globe)
        naming(measure.name, [&] { return on_the_sphere(for_solver(measure.points)); });
      const auto size = static_cast<double>(measure.points.size());
      sizes = {std::max(sizes[0], -size), std::max(sizes[1], size)};
    }
    if (settings_.support && domain_.support.dimension != dimension) {
      refuse("the support {} has dimension {}, but {} has dimension {}", support_name_,
             domain_.support.dimension, reference_.name, dimension);
    }
  });
  comm_.max(sizes);
  description_ = fmt::format("{}{} points in {}-D",
                             -sizes[0] < sizes[1] ? fmt::format("{} to ", -sizes[0]) : "", sizes[1],
                             dimension);
  return static_cast<std::size_t>(sizes[1]);
}

void CloudSpace::place_barycenter(std::size_t largest) {
  const std::size_t dimension = reference_.points.dimension;
  domain_.names = reference_.headings;
  for (std::size_t axis = domain_.names.size(); axis < dimension; ++axis)
    domain_.names.push_back(fmt::format("x{}", axis));
  if (settings_.is_free(dimension)) {
    domain_.free = true;
    domain_.shape = {settings_.free_support.value_or(largest)};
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
  // On a large grid the plain problem has a quicker way still.
  const bool is_plain =
      !settings_.needs_own_costs && !settings_.keeps_totals && metric_ == Metric::kSquaredEuclidean;
  const double most_stored =
      is_plain && domain_.axes.size() > 1 && targets->size() > 1000 ? 0 : 1 << 18;
  comm_.agree([&] {
    if (settings_.needs_own_costs && share_.agent_ranks->rank() == 0)
      own_costs_ = costs_within(targets);
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = naming(mine_[k].name, [&] {
        return costs_from(standardized(mine_[k].points), targets, most_stored);
      });
    }
  });
}

GeometryPtr CloudSpace::costs_within(const std::shared_ptr<const Points>& points) const {
  if (settings_.support || points->dimension > 3 || domain_.globe)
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
void CloudSpace::cover_clouds() {
  constexpr double kDefaultCells = 4096;
  constexpr double kMostCells = 1 << 24;
  const std::size_t dimension = reference_.points.dimension;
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
    refuse("‹grid› and ‹spacing› exclude each other; give one of them");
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
          "a grid over points of dimension {} would be too large; use ‹free-support› N, list the "
          "barycenter's points "
          "with ‹support›, or lower ‹grid›",
          dimension);
    }
    domain_.shape.push_back(static_cast<std::size_t>(count));
    const double start = count == 1 ? extent / 2 - reach[2 * axis] : -reach[2 * axis];
    domain_.axes.push_back(ticks(start, by_step ? asked[axis] : extent / std::max(count - 1, 1.0),
                                 domain_.shape.back()));
  }
  // The cells and a tree over them, and each agent's vectors and its view of that tree.
  const auto each = static_cast<double>(24 * dimension + 200 + 100 * mine_.size());
  require_host_memory(comm_, cells * each,
                      fmt::format("a grid of {} over the clouds", to_text(domain_.shape)),
                      by_step ? "raise ‹spacing›, or use ‹free-support› N"
                              : "lower ‹grid›, or use ‹free-support› N");
}

}  // namespace

SpacePtr cloud_space(SpaceInputs inputs) { return std::make_unique<CloudSpace>(std::move(inputs)); }

}  // namespace wbary
