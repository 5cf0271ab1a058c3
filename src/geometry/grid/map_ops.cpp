#include "geometry/grid/map_ops.h"

#include <array>

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/grid/map_ops.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

/// Rows of one value: those that share a run are summed in registers.
HWY_INLINE void gather_pairs(const AxisMap& map, Range rows, const double* fine, double* coarse) {
  const std::size_t* firsts = map.first.data();
  const double* weights = map.weights.data();
  for (std::size_t row = rows.first; row < rows.last;) {
    const std::size_t first = firsts[row];
    double left = 0;
    double right = 0;
    for (; row < rows.last && firsts[row] == first; ++row, ++fine) {
      left += weights[2 * row] * *fine;
      right += weights[2 * row + 1] * *fine;
    }
    coarse[first] += left;
    coarse[first + 1] += right;
  }
}

void gather_lanes(const AxisMap& map, Range rows, std::size_t width, const double* fine,
                  double* coarse) {
  const FlushSubnormals flush;
  if (width == 1 && map.taps == 2) return gather_pairs(map, rows, fine, coarse);
  for (std::size_t row = rows.first; row < rows.last; ++row, fine += width) {
    for (std::size_t tap = 0; tap < map.taps; ++tap) {
      const double weight = map.weights[row * map.taps + tap];
      double* sums = coarse + (map.first[row] + tap) * width;
      if (weight == 0) continue;
      for_lanes(width, [&](auto at) WBARY_LANES {
        at.store(hn::MulAdd(splat(weight), at.load(fine), at.load(sums)), sums);
      });
    }
  }
}

template <std::size_t kTaps>
void spread_taps(const AxisMap& map, Range rows, std::size_t width, const double* coarse,
                 double* fine) {
  const std::size_t* firsts = map.first.data();
  const double* weights = map.weights.data() + rows.first * kTaps;
  for (std::size_t row = rows.first; row < rows.last; ++row, fine += width, weights += kTaps) {
    const double* run = coarse + firsts[row] * width;
    if (width == 1) {
      double sum = weights[0] * run[0];
      for (std::size_t tap = 1; tap < kTaps; ++tap) sum += weights[tap] * run[tap];
      *fine = sum;
      continue;
    }
    for_lanes(width, [&](auto at) WBARY_LANES {
      Vec sum = splat(weights[0]) * at.load(run);
      for (std::size_t tap = 1; tap < kTaps; ++tap)
        sum = hn::MulAdd(splat(weights[tap]), at.load(run + tap * width), sum);
      at.store(sum, fine);
    });
  }
}

void spread_lanes(const AxisMap& map, Range rows, std::size_t width, const double* coarse,
                  double* fine) {
  constexpr std::array kByTaps{spread_taps<1>, spread_taps<2>, spread_taps<3>, spread_taps<4>};
  kByTaps[map.taps - 1](map, rows, width, coarse, fine);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(gather_lanes);
HWY_EXPORT(spread_lanes);

void gather_rows(const AxisMap& map, Range rows, std::size_t width, const double* fine,
                 double* coarse) {
  HWY_DYNAMIC_DISPATCH(gather_lanes)(map, rows, width, fine, coarse);
}
void spread_rows(const AxisMap& map, Range rows, std::size_t width, const double* coarse,
                 double* fine) {
  HWY_DYNAMIC_DISPATCH(spread_lanes)(map, rows, width, coarse, fine);
}

}  // namespace wbary
#endif
