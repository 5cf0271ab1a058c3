#include "iterate/advance.h"

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "iterate/advance.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

Movement advance_lanes(Stride stride, double length, ConstValues d, ConstValues log_q,
                       ConstValues base, Values x, Values w) {
  const FlushSubnormals flush;
  Vec progress = splat(0);
  Vec activity = splat(0);
  const bool based = !base.empty();
  for_lanes(d.size(), [&](auto at) WBARY_LANES {
    const Vec lead = at.load(w.data());
    const Vec direction = at.load(d.data());
    const Vec step = splat(length) * direction;
    const Vec move = hn::MulAdd(splat(stride.theta), lead, step);
    const Vec q = exp_of(at.load(log_q.data()));
    progress = hn::MulAdd(based ? q - at.load(base.data()) : q, move, progress);
    activity = hn::MulAdd(q, hn::Abs(direction), activity);
    at.store(at.load(x.data()) + move, x.data());
    at.store(hn::MulAdd(splat(stride.gain - 1), step, splat(1 - stride.theta) * lead), w.data());
  });
  return {lane_sum(progress), lane_sum(activity)};
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(advance_lanes);

Movement advance(Stride stride, double length, ConstValues d, ConstValues log_q, ConstValues base,
                 Values x, Values w) {
  return HWY_DYNAMIC_DISPATCH(advance_lanes)(stride, length, d, log_q, base, x, w);
}

}  // namespace wbary
#endif
