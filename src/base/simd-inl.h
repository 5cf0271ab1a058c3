// Vector types and helpers, compiled once for each instruction set (hence the toggling guard).
#if defined(WBARY_BASE_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef WBARY_BASE_SIMD_INL_H
#undef WBARY_BASE_SIMD_INL_H
#else
#define WBARY_BASE_SIMD_INL_H
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numbers>

#include "base/logs.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr std::size_t kLanes = hn::MaxLanes(kTag);

HWY_INLINE Vec splat(double value) { return hn::Set(kTag, value); }
HWY_INLINE Vec load(const double* from) { return hn::LoadU(kTag, from); }
HWY_INLINE void store(Vec value, double* to) { hn::StoreU(value, kTag, to); }
HWY_INLINE Vec apart(Vec a, Vec b) { return hn::Abs(a - b); }
HWY_INLINE double lane_sum(Vec value) { return hn::GetLane(hn::SumOfLanes(kTag, value)); }
HWY_INLINE double lane_max(Vec value) { return hn::GetLane(hn::MaxOfLanes(kTag, value)); }
HWY_INLINE double lane_min(Vec value) { return hn::GetLane(hn::MinOfLanes(kTag, value)); }
HWY_INLINE bool any(hn::Mask<Tag> mask) { return !hn::AllFalse(kTag, mask); }
/// Bit k is lane k.
HWY_INLINE unsigned lanes_of(hn::Mask<Tag> mask) {
  std::uint8_t bits[8]{};
  hn::StoreMaskBits(kTag, mask, bits);
  return bits[0];
}

/// A whole vector's worth of an array.
struct Whole {
  std::size_t index;

  HWY_INLINE Vec load(const double* array, double /*fill*/ = 0) const {
    return hn::LoadU(kTag, array + index);
  }
  HWY_INLINE void store(Vec value, double* array) const { hn::StoreU(value, kTag, array + index); }
};

/// The end of an array: `count` values, the other lanes reading as `fill`.
struct Tail {
  std::size_t index;
  std::size_t count;

  HWY_INLINE Vec load(const double* array, double fill = 0) const {
#if HWY_MEM_OPS_MIGHT_FAULT
    double lanes[kLanes];
    for (std::size_t k = 0; k < kLanes; ++k) lanes[k] = k < count ? array[index + k] : fill;
    return hn::LoadU(kTag, lanes);
#else
    const auto mask = hn::FirstN(kTag, count);
    return hn::IfThenElse(mask, hn::MaskedLoad(mask, kTag, array + index), splat(fill));
#endif
  }
  HWY_INLINE void store(Vec value, double* array) const {
#if HWY_MEM_OPS_MIGHT_FAULT
    double lanes[kLanes];
    hn::StoreU(value, kTag, lanes);
    std::copy_n(lanes, std::min(count, kLanes), array + index);
#else
    hn::BlendedStore(value, hn::FirstN(kTag, count), kTag, array + index);
#endif
  }
};

/// Calls `body(at)` over `size` values, where `at` is a Whole or the final Tail.
template <class Body>
HWY_INLINE void for_lanes(std::size_t size, const Body& body) {
  std::size_t index = 0;
  for (; index + kLanes <= size; index += kLanes) body(Whole{index});
  if (index < size) body(Tail{index, size - index});
}
#undef WBARY_LANES
#define WBARY_LANES HWY_ATTR __attribute__((always_inline))

/// Stores as many lanes as there is `room` for.
HWY_INLINE void store_some(Vec value, double* to, std::size_t room) {
  if (room >= kLanes) {
    store(value, to);
  } else {
    Tail{0, room}.store(value, to);
  }
}

/// exp(x) to two units in the last place, with 0 below e^-707 (never a subnormal) and saturation
/// above e^700. Highway's Exp covers subnormals too, and takes half as long again.
HWY_INLINE Vec exp_of(Vec x) {
  const auto vanishes = hn::Lt(x, splat(-707));
  x = hn::Min(x, splat(700));
  // x = k log 2 + r. Adding 1.5 * 2^52 rounds k, and leaves it in the low bits.
  const Vec shifter = splat(0x1.8p52);
  const Vec shifted = hn::MulAdd(x, splat(std::numbers::log2e), shifter);
  const Vec k = shifted - shifter;
  const Vec r =
      hn::NegMulAdd(k, splat(0x1.a39ef35793c76p-33), hn::NegMulAdd(k, splat(0x1.62e42feep-1), x));
  // (exp(r) - 1 - r) / r², interpolated at the Chebyshev nodes of |r| ≤ 0.3466.
  const Vec r2 = r * r;
  const auto pair = [&](double even, double odd)
                        WBARY_LANES { return hn::MulAdd(r, splat(odd), splat(even)); };
  Vec sum = pair(2.7620085455018414e-07, 2.510038319586702e-08);
  sum = hn::MulAdd(sum, r2, pair(2.4801521302241082e-05, 2.7557268464831627e-06));
  sum = hn::MulAdd(sum, r2, pair(0.001388888891720967, 0.00019841269863050506));
  sum = hn::MulAdd(sum, r2, pair(0.041666666666624136, 0.008333333333330063));
  sum = hn::MulAdd(sum, r2, pair(0.5000000000000001, 0.16666666666666669));
  sum = hn::MulAdd(sum, r2, r) + splat(1);
  const hn::RebindToUnsigned<Tag> bits;
  const auto scaled = hn::BitCast(bits, sum) + hn::ShiftLeft<52>(hn::BitCast(bits, shifted));
  return hn::IfThenZeroElse(vanishes, hn::BitCast(kTag, scaled));
}

/// log(x), with kLogZero for anything below the normal numbers.
HWY_INLINE Vec log_of(Vec x) {
  const Vec lowest = splat(std::numeric_limits<double>::min());
  return hn::IfThenElse(hn::Ge(x, lowest), hn::Log(kTag, hn::Max(x, lowest)), splat(kLogZero));
}

/// x^power for a positive power, with 0 for anything below the normal numbers.
HWY_INLINE Vec power_of(Vec x, double power) { return exp_of(splat(power) * log_of(x)); }

/// Adds exp(scale) * amount to a sum kept as exp(top) * sum.
HWY_INLINE void add_scaled(Vec scale, Vec amount, Vec& top, Vec& sum) {
  const Vec ratio = exp_of(hn::Neg(apart(scale, top)));
  sum = hn::IfThenElse(hn::Gt(scale, top), hn::MulAdd(sum, ratio, amount),
                       hn::MulAdd(amount, ratio, sum));
  top = hn::Max(top, scale);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
