#include "geometry/cloud/cost_table.h"

#include "base/parallel.h"
#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/cloud/cost_table.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

/// From all atoms to the points from `first` on, whose coordinates lie in `panel` by axis.
template <bool kSquares>
void costs_to_panel(const Points& atoms, const double* panel, bool takes_root, std::size_t first,
                    std::size_t points, Values out) {
  constexpr std::size_t kRows = 4;
  constexpr std::size_t kVectors = 8 / kLanes > 2 ? 2 : 8 / kLanes;
  for (std::size_t top = 0; top < atoms.size(); top += kRows) {
    const double* x[kRows];
    for (std::size_t i = 0; i < kRows; ++i)
      x[i] = place_of(atoms, std::min(top + i, atoms.size() - 1));
    for (std::size_t lane = 0; lane < 8 && first + lane < points; lane += kVectors * kLanes) {
      Vec sums[kRows][kVectors];
      for (auto& row : sums) std::fill_n(row, kVectors, splat(0));
      for (std::size_t axis = 0; axis < atoms.dimension; ++axis) {
        for (std::size_t k = 0; k < kVectors; ++k) {
          const Vec y = load(panel + 8 * axis + lane + k * kLanes);
          for (std::size_t i = 0; i < kRows; ++i) {
            const Vec gap = splat(x[i][axis]) - y;
            sums[i][k] = kSquares ? hn::MulAdd(gap, gap, sums[i][k]) : sums[i][k] + hn::Abs(gap);
          }
        }
      }
      for (std::size_t i = 0; i < kRows; ++i) {
        for (std::size_t k = 0; k < kVectors; ++k) {
          const std::size_t column = first + lane + k * kLanes;
          if (top + i < atoms.size() && column < points)
            store_some(takes_root ? hn::Sqrt(sums[i][k]) : sums[i][k],
                       &out[(top + i) * points + column], points - column);
        }
      }
    }
  }
}

void tabulate_panel(const Points& atoms, const double* panel, Metric metric, std::size_t first,
                    std::size_t points, Values out) {
  (metric == Metric::kCityBlock
       ? costs_to_panel<false>
       : costs_to_panel<true>)(atoms, panel, metric == Metric::kEuclidean, first, points, out);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(tabulate_panel);

void tabulate_costs(const Points& atoms, const Points& points, const GroundMetric& ground_metric,
                    int threads, Values out) {
  const std::size_t dimension = atoms.dimension;
  const std::size_t count = points.size();
  if (out.size() * dimension < 1 << 20) threads = 1;
  if (is_on_earth(ground_metric.metric) || !ground_metric.periods.empty()) {
    return parallel_for(threads, atoms.size(), [&](std::size_t i, std::size_t /*thread*/) {
      for (std::size_t j = 0; j < count; ++j)
        out[i * count + j] = ground_metric.cost(place_of(atoms, i), place_of(points, j), dimension);
    });
  }
  const Buffer panels(padded(count) * dimension);
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t axis = 0; axis < dimension; ++axis)
      panels.data()[(j / 8 * dimension + axis) * 8 + j % 8] = place_of(points, j)[axis];
  }
  // A band of atoms stays in the cache while all points pass it.
  const std::size_t band = std::clamp<std::size_t>(8192 / dimension, 4, 16) * 4;
  parallel_for(threads, (atoms.size() + band - 1) / band,
               [&](std::size_t index, std::size_t /*thread*/) {
                 const Points part{dimension,
                                   {place_of(atoms, index * band),
                                    place_of(atoms, std::min(atoms.size(), (index + 1) * band))}};
                 for (std::size_t first = 0; first < count; first += 8)
                   HWY_DYNAMIC_DISPATCH(tabulate_panel)
                 (part, panels.data() + first * dimension, ground_metric.metric, first, count,
                  out.subspan(index * band * count));
               });
}

}  // namespace wbary
#endif
