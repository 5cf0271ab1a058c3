#include "maps/group_map.h"

#include <algorithm>
#include <cmath>

#include "base/logs.h"
#include "base/parallel.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud_ops.h"

namespace wbary {
namespace {

/// Beyond its ends it has the slope of the whole.
Points interpolate_on_line(const GroupMap& map, Points rows) {
  const std::vector<double>& knots = map.knots.points.coordinates;
  const std::vector<double>& images = map.images.coordinates;
  const double slope =
      AffineMap::nearest(map.knots.points, map.images, map.knots.masses).stored()[2];
  for (double& x : rows.coordinates) {
    const auto next = static_cast<std::size_t>(std::ranges::upper_bound(knots, x) - knots.begin());
    const std::size_t near = std::max<std::size_t>(next, 1) - 1;
    x = next == 0 || next == knots.size()
            ? images[near] + slope * (x - knots[near])
            : std::lerp(images[near], images[next],
                        (x - knots[near]) / (knots[next] - knots[near]));
  }
  return rows;
}

class Interpolator {
 public:
  explicit Interpolator(const GroupMap& map)
      : knots_(map.knots.points),
        affine_(AffineMap::nearest(knots_, map.images, map.knots.masses)),
        residuals_(knots_),
        tree_(knots_, spatial_order(knots_, PointTree::kLeaf)),
        memory_(Envelope::room(tree_)),
        envelope_(tree_, metric_, std::vector<double>(knots_.size()), 1, memory_.data(), 1) {
    affine_.apply(residuals_);
    vec::combine(1, map.images.coordinates, -1, residuals_.coordinates, residuals_.coordinates);
  }

  /// With `leaves_out`, row k is knot k, and makes no use of it. `nearest` gets each row's knot.
  Points at(const Points& rows, bool leaves_out, int threads,
            std::span<std::uint32_t> nearest = {}) const {
    Points images = rows;
    parallel_for(threads, rows.size(), [&](std::size_t k, std::size_t /*thread*/) {
      BestCandidates near(BestCandidates::kLongest, -kLogZero);
      cloud::find_best(envelope_, place_of(rows, k), near);
      if (!nearest.empty()) nearest[k] = near.item(0);
      const Values image = Values(images.coordinates).subspan(k * rows.dimension, rows.dimension);
      affine_.apply(place_of(rows, k), image.data());
      add_residual(near, leaves_out ? k : SIZE_MAX, image);
    });
    return images;
  }

 private:
  /// A knot's weight falls to nothing as it leaves the nearest ones, so the map has no jumps.
  void add_residual(const BestCandidates& near, std::size_t left_out, Values image) const {
    const double reach = near.value(near.size() - 1) * (near.size() < knots_.size() ? 1 : 2);
    std::array<double, BestCandidates::kLongest> weights{};
    double total = 0;
    for (std::size_t rank = 0; rank < near.size(); ++rank) {
      if (near.item(rank) == left_out) continue;
      total += weights[rank] = 1e-12 + (reach > 0 ? std::pow(1 - near.value(rank) / reach, 2) : 0);
    }
    for (std::size_t rank = 0; rank < near.size(); ++rank) {
      for (std::size_t axis = 0; axis < image.size(); ++axis)
        image[axis] += weights[rank] / total * place_of(residuals_, near.item(rank))[axis];
    }
  }

  const Points& knots_;
  AffineMap affine_;
  Points residuals_;
  GroundMetric metric_;
  PointTree tree_;
  Buffer memory_;
  Envelope envelope_;
};

}  // namespace

Points GroupMap::operator()(const Points& rows, int threads) const {
  if (rows.dimension == 1) return interpolate_on_line(*this, rows);
  const Interpolator interpolator(*this);
  std::vector<std::uint32_t> nearest(rows.size());
  Points found = interpolator.at(rows, false, threads, nearest);
  if (!correction.stored().empty()) {
    correction.apply(found);
    return found;
  }
  if (AffineMap::has_enough(images)) {
    AffineMap::matching_moments(interpolator.at(knots.points, true, threads), knots.masses, images,
                                knots.masses)
        .apply(found);
  }
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (std::equal(place_of(rows, k), place_of(rows, k + 1), place_of(knots.points, nearest[k])))
      std::copy_n(place_of(images, nearest[k]), rows.dimension,
                  &found.coordinates[k * rows.dimension]);
  }
  return found;
}

Points GroupMap::extend_to(const PointCloud& group, int threads) {
  Points found = Interpolator(*this).at(group.points, false, threads);
  correction = AffineMap::matching_moments(found, group.masses, images, knots.masses);
  correction.apply(found);
  return found;
}

}  // namespace wbary
