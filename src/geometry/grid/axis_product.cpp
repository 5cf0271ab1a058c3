// Banded matrix products along an axis, over (+, ×) and over (max, +).
#include "base/simd_targets.h"
#include "geometry/grid/axis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/grid/axis_product.cpp"
#include <hwy/foreach_target.h>

#include "geometry/grid/panel-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

/// One tile, held in registers: kLines lines by kVectors vectors of outputs.
template <bool kMax, std::size_t kLines, std::size_t kVectors>
HWY_INLINE void multiply(const Panel& panel, std::size_t a, Range window) {
  Vec sums[kLines][kVectors];
#pragma GCC unroll 8
  for (std::size_t line = 0; line < kLines; ++line) {
    for (std::size_t v = 0; v < kVectors; ++v) sums[line][v] = splat(kMax ? kLogZero : 0);
  }
  const std::size_t origin = panel.input_cell(0);
  const double* table = (kMax ? panel.kernel().exponents(origin) : panel.kernel().weights(origin)) +
                        panel.output_cell(a);
  const double* input = panel.input(0);
  for (std::size_t b = window.first; b < window.last; ++b) {
    Vec factors[kVectors];
    for (std::size_t v = 0; v < kVectors; ++v) factors[v] = load(table - b + v * kLanes);
#pragma GCC unroll 8
    for (std::size_t line = 0; line < kLines; ++line) {
      const Vec value = splat(input[b * kLanes + line]);
      for (std::size_t v = 0; v < kVectors; ++v) {
        sums[line][v] = kMax ? hn::Max(sums[line][v], value + factors[v])
                             : hn::MulAdd(value, factors[v], sums[line][v]);
      }
    }
  }
  const std::size_t lines = panel.lines();
  const std::size_t stride = panel.outputs();
  double* out = panel.output(0) + a;
#pragma GCC unroll 8
  for (std::size_t line = 0; line < kLines; ++line) {
    if (line >= lines) break;
    for (std::size_t v = 0; v < kVectors; ++v) {
      store_some(sums[line][v], out + line * stride + v * kLanes, stride - a - v * kLanes);
    }
  }
}

template <bool kMax, std::size_t kVectors>
HWY_INLINE void multiply_lines(const Panel& panel, std::size_t a, Range window) {
  constexpr std::size_t kHalf = (kLanes + 1) / 2;
  if (panel.lines() > kHalf) {
    multiply<kMax, kLanes, kVectors>(panel, a, window);
  } else if (panel.lines() > 1) {
    multiply<kMax, kHalf, kVectors>(panel, a, window);
  } else {
    multiply<kMax, 1, kVectors>(panel, a, window);
  }
}

constexpr std::size_t kTile = 2 * kLanes;

template <bool kMax>
HWY_NOINLINE void multiply_tile(const Panel& panel, std::size_t a, Range window) {
  if (panel.outputs() - a > kLanes) {
    multiply_lines<kMax, 2>(panel, a, window);
  } else {
    multiply_lines<kMax, 1>(panel, a, window);
  }
}

void linear_lines(const AxisPass& pass) {
  const FlushSubnormals flush;
  // Finding windows pays only where they would leave out a good part of the inputs. Terms become
  // negligible at about a quarter of the distance where a Gaussian's weights vanish.
  const bool banded = (pass.kernel->squared() || pass.kernel->period() > 0) &&
                      inputs_of(pass) > 2 * kTile + 8 + pass.kernel->reach() / 3;
  for_panels(pass, 0, [&](const Panel& panel) WBARY_LANES {
    const auto visit = [&](std::size_t a, Range window)
                           WBARY_LANES { multiply_tile<false>(panel, a, window); };
    if (banded) {
      for_windows(panel, ProductTerms(panel), kTile, panel.spare(), visit);
    } else {
      for (std::size_t a = 0; a < panel.outputs(); a += kTile) visit(a, {0, panel.inputs()});
    }
  });
}

void max_lines(const AxisPass& pass) {
  for_panels(pass, kLogZero, [&](const Panel& panel) WBARY_LANES {
    const LogTerms terms(panel, pass.kernel->rate());
    for_windows(panel, terms, kTile, terms.spare(), [&](std::size_t a, Range window) WBARY_LANES {
      multiply_tile<true>(panel, a, window);
    });
  });
}

std::size_t lane_count() { return kLanes; }

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(linear_lines);
HWY_EXPORT(max_lines);
HWY_EXPORT(lane_count);

void linear_pass(const AxisPass& pass) { HWY_DYNAMIC_DISPATCH(linear_lines)(pass); }
void max_pass(const AxisPass& pass) { HWY_DYNAMIC_DISPATCH(max_lines)(pass); }
std::size_t vector_lanes() { return HWY_DYNAMIC_DISPATCH(lane_count)(); }

}  // namespace wbary
#endif
