#include "network/mix_ops.h"

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "network/mix_ops.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

/// `mix` on kVectors vectors from `at` on.
template <std::size_t kVectors, class At>
HWY_INLINE void mix_run(At at, std::span<const Term> neighbours, const double* self,
                        std::span<const Term> extras, double* out) {
  Vec own[kVectors];
  Vec sums[kVectors];
  for (std::size_t v = 0; v < kVectors; ++v) {
    own[v] = at.load(self + v * kLanes);
    sums[v] = splat(0);
  }
  for (const Term& term : neighbours) {
    for (std::size_t v = 0; v < kVectors; ++v) {
      if (kVectors > 1) __builtin_prefetch(term.values + at.index + (2 * kVectors + v) * kLanes);
      sums[v] = hn::MulAdd(splat(term.factor), at.load(term.values + v * kLanes) - own[v], sums[v]);
    }
  }
  for (const Term& term : extras) {
    for (std::size_t v = 0; v < kVectors; ++v) {
      sums[v] = hn::MulAdd(splat(term.factor), at.load(term.values + v * kLanes), sums[v]);
    }
  }
  for (std::size_t v = 0; v < kVectors; ++v) at.store(sums[v], out + v * kLanes);
}

void mix_lanes(std::span<const Term> neighbours, const double* self, std::span<const Term> extras,
               Values out) {
  constexpr std::size_t kRun = 4;
  std::size_t index = 0;
  for (; index + kRun * kLanes <= out.size(); index += kRun * kLanes) {
    mix_run<kRun>(Whole{index}, neighbours, self, extras, out.data());
  }
  for (; index < out.size(); index += kLanes) {
    mix_run<1>(Tail{index, std::min(kLanes, out.size() - index)}, neighbours, self, extras,
               out.data());
  }
}

void raise_lanes(ConstValues x, Values top) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(hn::Max(at.load(top.data()), hn::Abs(at.load(x.data()))), top.data());
  });
}

void add_lanes(ConstValues x, ConstValues anchor, Values sum) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    const Vec big = at.load(anchor.data());
    at.store(at.load(sum.data()) + ((at.load(x.data()) + big) - big), sum.data());
  });
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(mix_lanes);
HWY_EXPORT(raise_lanes);
HWY_EXPORT(add_lanes);

void mix(std::span<const Term> neighbours, const double* self, std::span<const Term> extras,
         Values out) {
  HWY_DYNAMIC_DISPATCH(mix_lanes)(neighbours, self, extras, out);
}
void add_doubles(std::span<const Term> terms, Values out) { mix({}, out.data(), terms, out); }
void raise_to(ConstValues x, Values top) { HWY_DYNAMIC_DISPATCH(raise_lanes)(x, top); }
void add_rounded(ConstValues x, ConstValues anchor, Values sum) {
  HWY_DYNAMIC_DISPATCH(add_lanes)(x, anchor, sum);
}

}  // namespace wbary
#endif
