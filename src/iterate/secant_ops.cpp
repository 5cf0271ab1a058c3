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
void step_of(const Memory& memory, ConstValues factors, Values step, Values point) {
  if constexpr (kSize > 1) {
    if (memory.size < kSize) return step_of<kSize - 2>(memory, factors, step, point);
  }
  const FlushSubnormals flush;
  const auto vectors = memory.vectors;
  Vec held[kSize];
  for (std::size_t i = 0; i < kSize; ++i) held[i] = splat(factors[i]);
  for_lanes(point.size(), [&](auto at) WBARY_LANES {
    Vec sum = held[0] * at.load(vectors[0]);
#pragma GCC unroll 8
    for (std::size_t i = 1; i < kSize; ++i) sum = hn::MulAdd(held[i], at.load(vectors[i]), sum);
    at.store(sum, step.data());
    at.store(at.load(point.data()) + sum, point.data());
  });
}

void step_lanes(const Memory& memory, ConstValues factors, Values step, Values point) {
  step_of<Memory::kMost>(memory, factors, step, point);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(slope_lanes);
HWY_EXPORT(step_lanes);

double measure_slopes(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes) {
  return HWY_DYNAMIC_DISPATCH(slope_lanes)(log_q, base, memory, slopes);
}
void take_step(const Memory& memory, ConstValues factors, Values step, Values point) {
  HWY_DYNAMIC_DISPATCH(step_lanes)(memory, factors, step, point);
}

}  // namespace wbary
#endif
