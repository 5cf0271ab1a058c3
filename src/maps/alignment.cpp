#include "maps/alignment.h"

#include <algorithm>
#include <array>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>

#include "barycenter/first_support.h"
#include "barycenter/line/on_line.h"
#include "geometry/line/line.h"
#include "maps/exact_map.h"
#include "network/topology.h"

namespace wbary {
namespace {

/// In the order of their coordinates.
PointCloud merge_equal_rows(const PointCloud& rows, std::vector<std::uint32_t>& places) {
  const Points& points = rows.points;
  struct Key {
    double first;
    std::uint32_t row;
  };
  std::vector<Key> keys(points.size());
  for (std::uint32_t row = 0; row < keys.size(); ++row) keys[row] = {*place_of(points, row), row};
  boost::sort::pdqsort_branchless(keys.begin(), keys.end(), [&](const Key& a, const Key& b) {
    if (a.first != b.first) return a.first < b.first;
    return std::lexicographical_compare(place_of(points, a.row) + 1, place_of(points, a.row + 1),
                                        place_of(points, b.row) + 1, place_of(points, b.row + 1));
  });
  PointCloud merged{{points.dimension}};
  std::vector<double>& coordinates = merged.points.coordinates;
  places.resize(keys.size());
  long double mass = 0;
  for (const Key& key : keys) {
    const double* row = place_of(points, key.row);
    if (merged.masses.empty() || !std::equal(row, row + points.dimension,
                                             &coordinates[coordinates.size() - points.dimension])) {
      coordinates.insert(coordinates.end(), row, row + points.dimension);
      merged.masses.push_back(0);
      mass = 0;
    }
    merged.masses.back() = static_cast<double>(mass += rows.masses[key.row]);
    places[key.row] = static_cast<std::uint32_t>(merged.masses.size() - 1);
  }
  return merged;
}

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
  for (std::size_t k = 0; k < to.coordinates.size(); ++k)
    to.coordinates[k] = std::lerp(from.coordinates[k], to.coordinates[k], amount);
  return to;
}

}  // namespace

RowGroup::RowGroup(const PointCloud& rows, std::size_t most_knots) {
  distinct = merge_equal_rows(rows, places);
  if (rows.points.dimension == 1 || distinct.masses.size() <= most_knots) return;
  std::vector<std::uint32_t> unused;
  sample = merge_equal_rows(resampled(distinct, most_knots), unused);
}

BarycenterResult barycenter_of_groups(std::span<const RowGroup> groups, ConstValues weights,
                                      std::size_t points, const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks) {
  FreeSupportProblem problem{.points = points};
  for (std::size_t k = 0; k < weights.size(); ++k) {
    if (weights[k] == 0) continue;
    problem.weights.push_back(weights[k]);
    problem.hosts.push_back(rank_layout.hosts()[k]);
  }
  problem.graph = make_graph("auto", problem.hosts.size(), 0);
  std::array<double, 3> most{};  // The dimension, the rows, and the knots.
  for (std::size_t slot = 0; slot < groups.size(); ++slot) {
    if (weights[rank_layout.local()[slot]] == 0) continue;
    const PointCloud& knots = problem.clouds.emplace_back(groups[slot].knots());
    most = {static_cast<double>(knots.points.dimension),
            std::max(most[1], static_cast<double>(groups[slot].places.size())),
            std::max(most[2], static_cast<double>(knots.masses.size()))};
  }
  const Communicator& comm = rank_layout.world();
  comm.max(most);
  if (most[0] == 1 && points == 0) return solve_samples_on_line(std::move(problem), comm);
  // A point of the support cannot be split, so it must not stand for many equal rows.
  if (points == 0 && problem.hosts.size() > 2 && most[2] < std::min<double>(most[1], kMostKnots))
    problem.points = std::min(static_cast<std::size_t>(most[1]), kMostKnots);
  return solve_free_support(std::move(problem), options, comm, hooks);
}

AlignedGroup align_group(const RowGroup& group, const PointCloud& barycenter,
                         std::optional<GroupMap> known, double amount, int threads) {
  const PointCloud& knots = group.knots();
  ExactMap exact = exact_map(knots, barycenter, threads);
  AlignedGroup aligned{known ? std::move(*known) : GroupMap{knots, std::move(exact.images)}};
  GroupMap& map = aligned.map;
  const Points moved = part_way(group.distinct.points,
                                known          ? map(group.distinct.points, threads)
                                : group.sample ? map.extend_to(group.distinct, threads)
                                               : map.images,
                                amount);
  aligned.rows = {moved.dimension};
  aligned.rows.coordinates.reserve(group.places.size() * moved.dimension);
  for (const std::uint32_t place : group.places)
    aligned.rows.coordinates.insert(aligned.rows.coordinates.end(), place_of(moved, place),
                                    place_of(moved, place + 1));
  const PointCloud after{
      group.sample ? part_way(knots.points, map(knots.points, threads), amount) : moved,
      knots.masses};
  aligned.before = std::sqrt(exact.cost);
  aligned.after = std::sqrt(exact_map(after, barycenter, threads).cost);
  add_quantiles(knots, aligned.quantiles);
  add_quantiles(after, aligned.quantiles);
  return aligned;
}

}  // namespace wbary
