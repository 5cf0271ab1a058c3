#include "geometry/cloud/point_tree.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/parallel.h"

namespace wbary {
namespace {

using Keyed = std::pair<double, std::uint32_t>;

/// Cuts a run in two across its widest axis. Returns the size of the first part.
std::size_t halve(const Points& points, std::span<Keyed> run) {
  Cancellation::check();
  const std::size_t stride = 1 + run.size() / 64;
  std::size_t widest = 0;
  double most = -1;
  for (std::size_t axis = 0; axis < points.dimension; ++axis) {
    double lowest = place_of(points, run.back().second)[axis];
    double highest = lowest;
    for (std::size_t k = 0; k < run.size(); k += stride) {
      lowest = std::min(lowest, place_of(points, run[k].second)[axis]);
      highest = std::max(highest, place_of(points, run[k].second)[axis]);
    }
    if (highest - lowest > 1.000001 * most) {
      most = highest - lowest;
      widest = axis;
    }
  }
  for (Keyed& entry : run) entry.first = place_of(points, entry.second)[widest];
  const std::size_t cut = std::bit_floor(run.size() - 1);
  std::ranges::nth_element(run, run.begin() + static_cast<std::ptrdiff_t>(cut));
  return cut;
}

void arrange(const Points& points, std::span<Keyed> run, std::size_t leaf) {
  if (run.size() <= leaf) return;
  const std::size_t cut = halve(points, run);
  arrange(points, run.first(cut), leaf);
  arrange(points, run.subspan(cut), leaf);
}

}  // namespace

Order spatial_order(const Points& points, std::size_t leaf, int threads) {
  std::vector<Keyed> keyed(points.size());
  for (std::uint32_t k = 0; k < keyed.size(); ++k) keyed[k].second = k;
  std::vector<std::span<Keyed>> runs{keyed};
  for (std::size_t k = 0; k < runs.size(); ++k) {
    while (runs[k].size() > std::max({keyed.size() / 8, leaf, std::size_t{4096}})) {
      const std::size_t cut = halve(points, runs[k]);
      runs.push_back(runs[k].subspan(cut));
      runs[k] = runs[k].first(cut);
    }
  }
  parallel_for(threads, runs.size(),
               [&](std::size_t k, std::size_t /*thread*/) { arrange(points, runs[k], leaf); });
  Order order(keyed.size());
  std::ranges::transform(keyed, order.begin(), &Keyed::second);
  return order;
}

PointTree::PointTree(const Points& points, Order order)
    : size_(points.size()),
      dimension_(points.dimension),
      order_(std::move(order)),
      coordinates_(leaves() * dimension_ * kLeaf) {
  for (std::size_t place = 0; place < leaves() * kLeaf; ++place) {
    const double* x = place_of(points, point_at(std::min(place, size_ - 1)));
    for (std::size_t axis = 0; axis < dimension_; ++axis)
      coordinates_.data()[(place / kLeaf * dimension_ + axis) * kLeaf + place % kLeaf] = x[axis];
  }
  do {
    first_groups_.push_back(groups() + (nodes(levels()) + kFan - 1) / kFan);
  } while (nodes(levels() - 1) > kFan);

  boxes_ = Buffer(groups() * dimension_ * 2 * kFan);
  for (std::size_t level = 0; level < levels(); ++level) {
    for (std::size_t node = 0; node < nodes(level); ++node) {
      const Range run = places(level, node);
      for (std::size_t axis = 0; axis < dimension_; ++axis) {
        double lowest = coordinate(run.first, axis);
        double highest = lowest;
        for (std::size_t place = run.first; place < run.last; ++place) {
          lowest = std::min(lowest, coordinate(place, axis));
          highest = std::max(highest, coordinate(place, axis));
        }
        double* box = boxes_.data() + (group(level, node / kFan) * dimension_ + axis) * 2 * kFan;
        const double centre = box[node % kFan] = (lowest + highest) / 2;
        box[kFan + node % kFan] = std::max(highest - centre, centre - lowest);
      }
    }
  }
}

}  // namespace wbary
