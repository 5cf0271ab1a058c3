#include "geometry/cloud/envelope.h"

#include <algorithm>
#include <array>

#include "base/logs.h"
#include "base/parallel.h"

namespace wbary {
namespace {

constexpr std::size_t kFan = PointTree::kFan;
/// With more axes a leaf has too few points to fit a plane to, so all planes are flat.
constexpr std::size_t kMostAxes = 8;

/// A least-squares plane. Any slope gives a true bound, so it need not be accurate.
class Regression {
 public:
  using Row = std::array<double, kMostAxes + 2>;

  explicit Regression(std::size_t axes) : size_(axes + 1) {}

  /// 1, the coordinates, and the value.
  void add(const Row& row) {
    for (std::size_t a = 0; a < size_; ++a) {
      for (std::size_t b = a; b <= size_; ++b) sums_[a][b] += row[a] * row[b];
    }
  }

  /// The intercept and the slopes, with 0 along any axis that the others determine.
  Row solve() {
    Row scales{};
    Row solution{};
    for (std::size_t a = 0; a < size_; ++a) scales[a] = 1e-9 * sums_[a][a];
    for (std::size_t a = 0; a < size_; ++a) {
      for (std::size_t b = a + 1; b < size_ && sums_[a][a] > scales[a]; ++b) {
        const double factor = sums_[a][b] / sums_[a][a];
        for (std::size_t c = b; c <= size_; ++c) sums_[b][c] -= factor * sums_[a][c];
      }
    }
    for (std::size_t a = size_; a-- > 0;) {
      double rest = sums_[a][size_];
      for (std::size_t b = a + 1; b < size_; ++b) rest -= sums_[a][b] * solution[b];
      solution[a] = sums_[a][a] > scales[a] ? rest / sums_[a][a] : 0;
      if (!std::isfinite(solution[a])) return {};
    }
    return solution;
  }

 private:
  std::size_t size_;
  std::array<Row, kMostAxes + 1> sums_{};
};

}  // namespace

Envelope::Envelope(const PointTree& tree, const GroundMetric& ground_metric, ConstValues g,
                   double factor, double* memory, int threads)
    : tree_(tree),
      ground_metric_(ground_metric),
      potential_(memory),
      planes_(memory + tree.leaves() * PointTree::kLeaf) {
  for (std::size_t place = 0; place < tree.size(); ++place) {
    const double value = g[tree.point_at(place)];
    potential_[place] = value < kLogFloor ? kLogZero : factor * value;
  }
  std::fill(potential_ + tree.size(), planes_, kLogZero);
  for (std::size_t group = 0; group < tree.groups(); ++group) {
    std::fill_n(planes_ + group * group_size(tree), group_size(tree), 0);
    std::fill_n(planes_ + group * group_size(tree), kFan, kLogZero);
  }
  for (std::size_t level = 0; level < tree.levels(); ++level) {
    parallel_for(tree.size() > 20000 ? threads : 1, tree.nodes(level),
                 [&](std::size_t node, std::size_t /*thread*/) { fit(level, node); });
  }
}

void Envelope::fit(std::size_t level, std::size_t node) const {
  const std::size_t group = tree_.group(level, node / kFan);
  const std::size_t axes = tree_.dimension() <= kMostAxes ? tree_.dimension() : 0;
  const double* centre = tree_.boxes(group) + node % kFan;
  const auto offset = [&](std::size_t place, std::size_t axis) {
    return tree_.coordinate(place, axis) - centre[axis * 2 * kFan];
  };
  const Range run = tree_.places(level, node);
  Regression regression(axes);
  for (std::size_t place = run.first; place < run.last; place += 1 + run.size() / 48) {
    if (potential_[place] < kLogFloor) continue;
    Regression::Row row{1};
    for (std::size_t axis = 0; axis < axes; ++axis) row[1 + axis] = offset(place, axis);
    row[1 + axes] = potential_[place];
    regression.add(row);
  }
  Regression::Row slopes = regression.solve();
  if (ground_metric_.metric ==
      Metric::kCityBlock) {  // Its bound holds only for planes as gentle as itself.
    for (double& slope : slopes) slope = std::clamp(slope, -1.0, 1.0);
  }

  double flat = kLogZero;
  double tilted = kLogZero;
  for (std::size_t place = run.first; place < run.last; ++place) {
    double rest = potential_[place];
    flat = std::max(flat, rest);
    for (std::size_t axis = 0; axis < axes; ++axis) rest -= slopes[1 + axis] * offset(place, axis);
    tilted = std::max(tilted, rest);
  }
  // A stray point can tilt the plane so far that it only adds rounding errors.
  double* plane = planes_ + group * group_size(tree_) + node % kFan;
  plane[0] = std::min(flat, tilted);
  for (std::size_t axis = 0; axis < axes && tilted < flat; ++axis)
    plane[(1 + axis) * kFan] = slopes[1 + axis];
}

}  // namespace wbary
