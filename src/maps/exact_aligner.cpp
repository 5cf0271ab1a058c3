#include <algorithm>
#include <array>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>

#include "barycenter/first_support.h"
#include "barycenter/line/on_line.h"
#include "base/parallel.h"
#include "maps/alignment.h"
#include "maps/exact_map.h"
#include "maps/smooth/cell_figures.h"
#include "network/topology.h"

namespace wbary {
namespace {

/// Off a line, a group of more distinct rows than this is solved for a sample of them.
constexpr std::size_t kMostKnots = 4000;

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

struct RowGroup {
  const PointCloud& knots() const { return sample ? *sample : distinct; }

  PointCloud distinct;
  std::vector<std::uint32_t> places;  ///< Of each row, among the distinct ones.
  std::optional<PointCloud> sample;
};

class ExactAligner final : public Aligner {
 public:
  ExactAligner(LocalGroups groups, std::size_t points)
      : groups_(groups),
        comm_(groups.rank_layout.world()),
        points_(points),
        merged_(groups.clouds.size()) {
    const std::size_t most_knots = std::max(kMostKnots, points);
    comm_.agree([&] {
      parallel_for(groups.threads, merged_.size(), [&](std::size_t slot, std::size_t /*thread*/) {
        RowGroup& group = merged_[slot];
        group.distinct = merge_equal_rows(groups.clouds[slot], group.places);
        if (group.distinct.points.dimension == 1 || group.distinct.masses.size() <= most_knots)
          return;
        std::vector<std::uint32_t> unused;
        group.sample = merge_equal_rows(resampled(group.distinct, most_knots), unused);
      });
    });
    const auto is_sampled = [](const RowGroup& group) { return group.sample.has_value(); };
    any_sampled_ = comm_.max(std::ranges::any_of(merged_, is_sampled) ? 1 : 0) > 0;
  }

  BarycenterResult fit(const BarycenterOptions& options, const Hooks& hooks) override {
    const ConstValues weights = groups_.weights;
    FreeSupportProblem problem{.points = points_};
    for (std::size_t k = 0; k < weights.size(); ++k) {
      if (weights[k] == 0) continue;
      problem.weights.push_back(weights[k]);
      problem.hosts.push_back(groups_.rank_layout.hosts()[k]);
    }
    problem.graph = make_graph("auto", problem.hosts.size(), 0);
    std::array<double, 3> most{};  // The dimension, the rows, and the knots.
    for (std::size_t slot = 0; slot < merged_.size(); ++slot) {
      if (weight_of(slot) == 0) continue;
      const PointCloud& knots = problem.clouds.emplace_back(merged_[slot].knots());
      most = {static_cast<double>(knots.points.dimension),
              std::max(most[1], static_cast<double>(merged_[slot].places.size())),
              std::max(most[2], static_cast<double>(knots.masses.size()))};
    }
    comm_.max(most);
    const bool is_exact = most[0] == 1 && points_ == 0;
    // A point of the support cannot be split, so it must not stand for many equal rows.
    if (!is_exact && points_ == 0 && problem.hosts.size() > 2 &&
        most[2] < std::min<double>(most[1], kMostKnots))
      problem.points = std::min(static_cast<std::size_t>(most[1]), kMostKnots);
    const int first_host = problem.hosts[0];
    BarycenterResult found = is_exact
                                 ? solve_samples_on_line(std::move(problem), comm_)
                                 : solve_free_support(std::move(problem), options, comm_, hooks);
    PointCloud barycenter{std::move(found.support), std::move(found.barycenter)};
    comm_.broadcast(barycenter.points.coordinates, first_host);
    comm_.broadcast(barycenter.masses, first_host);
    take({std::move(barycenter)});
    is_fitted_ = true;
    return found;
  }

  void take(AlignmentTarget earlier) override {
    target_ = std::move(earlier);
    if (target_.barycenter.points.dimension == 1) line_.emplace(target_.barycenter);
  }

  AlignedGroup move(std::size_t slot, std::optional<StoredMap> known, double amount,
                    int threads) override {
    const RowGroup& group = merged_[slot];
    const PointCloud& knots = group.knots();
    const auto solve = [&](const PointCloud& cloud) {
      return line_ ? line_->map_from(cloud) : exact_map(cloud, target_.barycenter, threads);
    };
    ExactMap exact = solve(knots);
    GroupMap map =
        known ? std::get<GroupMap>(std::move(*known)) : GroupMap{knots, std::move(exact.images)};
    // The barycenter is this group itself, although a sample stands for it.
    const bool stays = is_fitted_ && weight_of(slot) == 1 && group.sample;
    if (stays) map = {knots, knots.points, AffineMap::identity(knots.points.dimension)};
    const Points moved = part_way(group.distinct.points,
                                  stays          ? group.distinct.points
                                  : known        ? map(group.distinct.points, threads)
                                  : group.sample ? map.extend_to(group.distinct, threads)
                                                 : map.images,
                                  amount);
    AlignedGroup aligned{
        .rows = {moved.dimension}, .before = std::sqrt(exact.cost), .cost = exact.cost};
    aligned.rows.coordinates.reserve(group.places.size() * moved.dimension);
    for (const std::uint32_t place : group.places)
      aligned.rows.coordinates.insert(aligned.rows.coordinates.end(), place_of(moved, place),
                                      place_of(moved, place + 1));
    const PointCloud after{
        group.sample ? part_way(knots.points, map(knots.points, threads), amount) : moved,
        knots.masses};
    aligned.after = std::sqrt(solve(after).cost);
    if (group.sample && is_fitted_)
      aligned.cost = CellFigures(group.distinct, moved, target_.barycenter).cost;
    add_quantiles(knots, aligned.quantiles);
    add_quantiles(after, aligned.quantiles);
    aligned.map = std::move(map);
    return aligned;
  }

  std::optional<std::size_t> sampled_rows(std::size_t slot) const override {
    const std::optional<PointCloud>& sample = merged_[slot].sample;
    return sample ? std::optional(sample->masses.size()) : std::nullopt;
  }
  bool has_bounds() const override { return !any_sampled_; }

 private:
  double weight_of(std::size_t slot) const {
    return groups_.weights[groups_.rank_layout.local()[slot]];
  }

  LocalGroups groups_;
  const Communicator& comm_;
  std::size_t points_;
  std::vector<RowGroup> merged_;
  bool any_sampled_ = false;
  bool is_fitted_ = false;
  std::optional<LineTarget> line_;
};

}  // namespace

std::unique_ptr<Aligner> exact_aligner(LocalGroups groups, std::size_t points) {
  return std::make_unique<ExactAligner>(groups, points);
}

}  // namespace wbary
