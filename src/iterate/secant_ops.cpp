#include "iterate/secant_ops.h"

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "iterate/secant_ops.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

template <std::size_t kSize>
double slopes_of(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes) {
  if constexpr (kSize > 1) {
    if (memory.size < kSize) return slopes_of<kSize - 2>(log_q, base, memory, slopes);
  }
  const FlushSubnormals flush;
  const auto vectors = memory.vectors;
  Vec sums[kSize];
  for (Vec& sum : sums) sum = splat(0);
  Vec activity = splat(0);
  for_lanes(log_q.size(), [&](auto at) WBARY_LANES {
    const Vec q = exp_of(at.load(log_q.data()));
    const Vec gradient = q - at.load(base.data());
    activity = hn::MulAdd(q, hn::Abs(at.load(vectors[0])), activity);
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kSize; ++i)
      sums[i] = hn::MulAdd(gradient, at.load(vectors[i]), sums[i]);
  });
  for (std::size_t i = 0; i < kSize; ++i) slopes[i] = lane_sum(sums[i]);
  return lane_sum(activity);
}

double slope_lanes(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes) {
  return slopes_of<Memory::kMost>(log_q, base, memory, slopes);
}

template <std::size_t kSize>
void earlier_slopes_of(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes,
                       Values gradient) {
  if constexpr (kSize > 1) {
    if (memory.size < kSize)
      return earlier_slopes_of<kSize - 2>(log_q, base, memory, slopes, gradient);
  }
  const FlushSubnormals flush;
  const auto vectors = memory.vectors;
  Vec sums[kSize];
  for (Vec& sum : sums) sum = splat(0);
  for_lanes(log_q.size(), [&](auto at) WBARY_LANES {
    const Vec excess = exp_of(at.load(log_q.data())) - at.load(base.data());
    at.store(excess, gradient.data());
#pragma GCC unroll 8
    for (std::size_t i = 1; i < kSize; ++i)
      sums[i] = hn::MulAdd(excess, at.load(vectors[i]), sums[i]);
  });
  for (std::size_t i = 1; i < kSize; ++i) slopes[i] = lane_sum(sums[i]);
}

void earlier_slope_lanes(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes,
                         Values gradient) {
  earlier_slopes_of<Memory::kMost>(log_q, base, memory, slopes, gradient);
}

template <std::size_t kSize, bool kHasRest>
void step_of(const Memory& memory, ConstValues rest, ConstValues factors, Values step,
             Values point) {
  if constexpr (kSize > 1) {
    if (memory.size < kSize)
      return step_of<kSize - 2, kHasRest>(memory, rest, factors, step, point);
  }
  const FlushSubnormals flush;
  const auto vectors = memory.vectors;
  Vec held[kSize];
  for (std::size_t i = 0; i < kSize; ++i) held[i] = splat(factors[i]);
  for_lanes(point.size(), [&](auto at) WBARY_LANES {
    Vec newest = at.load(vectors[0]);
    if constexpr (kHasRest) at.store(newest += at.load(rest.data()), vectors[0]);
    Vec sum = held[0] * newest;
#pragma GCC unroll 8
    for (std::size_t i = 1; i < kSize; ++i) sum = hn::MulAdd(held[i], at.load(vectors[i]), sum);
    at.store(sum, step.data());
    at.store(at.load(point.data()) + sum, point.data());
  });
}

void step_lanes(const Memory& memory, ConstValues rest, ConstValues factors, Values step,
                Values point) {
  rest.empty() ? step_of<Memory::kMost, false>(memory, rest, factors, step, point)
               : step_of<Memory::kMost, true>(memory, rest, factors, step, point);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(slope_lanes);
HWY_EXPORT(earlier_slope_lanes);
HWY_EXPORT(step_lanes);

double measure_slopes(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes) {
  return HWY_DYNAMIC_DISPATCH(slope_lanes)(log_q, base, memory, slopes);
}
void measure_earlier_slopes(ConstValues log_q, ConstValues base, const Memory& memory,
                            Values slopes, Values gradient) {
  HWY_DYNAMIC_DISPATCH(earlier_slope_lanes)(log_q, base, memory, slopes, gradient);
}
void take_step(const Memory& memory, ConstValues rest, ConstValues factors, Values step,
               Values point) {
  HWY_DYNAMIC_DISPATCH(step_lanes)(memory, rest, factors, step, point);
}

}  // namespace wbary
#endif
