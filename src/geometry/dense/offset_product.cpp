// Neighbouring output lines meet neighbouring input lines at the same offset, so one load from the
// table serves a whole group of lines.
#include "geometry/dense/offset_product.h"

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/dense/offset_product.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

constexpr std::size_t kLines = OffsetProduct::kLines;
constexpr std::size_t kVectors = kLanes == 8 ? 4 : 2;

/// The outputs from `a` on, in the lines from (plane, line) on.
HWY_NOINLINE void multiply_offsets(const OffsetProduct& product, std::size_t plane,
                                   std::size_t line, std::size_t a) {
  const auto [planes, lines, length] = product.shape;
  Vec sums[kLines][kVectors];
  for (std::size_t k = 0; k < kLines; ++k) {
    for (std::size_t v = 0; v < kVectors; ++v) sums[k][v] = splat(0);
  }
  for (std::size_t source = 0; source < planes; ++source) {
    // `last` is the input line that the group's last output line meets.
    for (std::size_t last = 0; last < lines + kLines - 1; ++last) {
      const std::size_t across = distance(last, line + kLines - 1);
      if (across >= lines) continue;
      const double* middle = product.table +
                             (distance(source, plane) * lines + across) * (2 * length - 1) +
                             length - 1;
      if (*middle == 0) continue;
      const double* inputs[kLines];
      Range filled{length, 0};
      for (std::size_t k = 0; k < kLines; ++k) {
        const std::size_t from = last + k + 1 - kLines;  // Wraps round before the first line.
        inputs[k] = from < lines ? product.in + (source * lines + from) * length : product.zeros;
        if (from >= lines) continue;
        const Range own = product.filled[source * lines + from];
        filled = {std::min(filled.first, own.first), std::max(filled.last, own.last)};
      }
      for (std::size_t b = filled.first; b < filled.last; ++b) {
        Vec weights[kVectors];
        for (std::size_t v = 0; v < kVectors; ++v) weights[v] = load(middle + a - b + v * kLanes);
#pragma GCC unroll 4
        for (std::size_t k = 0; k < kLines; ++k) {
          for (std::size_t v = 0; v < kVectors; ++v)
            sums[k][v] = hn::MulAdd(splat(inputs[k][b]), weights[v], sums[k][v]);
        }
      }
    }
  }
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kLines; ++k) {
#pragma GCC unroll 4
    for (std::size_t v = 0; v < kVectors; ++v) {
      const std::size_t at = a + v * kLanes;
      if (line + k < lines && at < length)
        store_some(sums[k][v], product.out + (plane * lines + line + k) * length + at, length - at);
    }
  }
}

void multiply_lines_of(const OffsetProduct& product, std::size_t group) {
  const FlushSubnormals flush;
  const std::size_t per_plane = product.groups() / product.shape[0];
  const auto [planes, lines, length] = product.shape;
  const std::size_t plane = group / per_plane;
  const std::size_t line = group % per_plane * kLines;
  const auto is_wanted = [&, lines = lines, length = length](std::size_t a) {
    bool any = product.wanted == nullptr;
    for (std::size_t k = line; k < std::min(lines, line + kLines); ++k)
      any = any || product.wanted[(plane * lines + k) * length + a] != 0;
    return any;
  };
  for (std::size_t a = 0; a < length;) {
    const bool begins_here = is_wanted(a);
    if (begins_here) multiply_offsets(product, plane, line, a);
    a += begins_here ? kVectors * kLanes : 1;
  }
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(multiply_lines_of);

void multiply_group(const OffsetProduct& product, std::size_t group) {
  HWY_DYNAMIC_DISPATCH(multiply_lines_of)(product, group);
}

}  // namespace wbary
#endif
