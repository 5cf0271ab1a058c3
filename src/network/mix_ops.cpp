#include "network/mix_ops.h"

#include <array>

#include "base/parallel.h"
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

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(mix_lanes);

void mix(std::span<const Term> neighbours, const double* self, std::span<const Term> extras,
         Values out) {
  HWY_DYNAMIC_DISPATCH(mix_lanes)(neighbours, self, extras, out);
}
// A few terms at a time, on a stretch of `out` that stays in the cache.
void add_terms(std::span<const Term> terms, bool carries_on, Values out, int threads) {
  constexpr std::size_t kStretch = 2048;
  constexpr std::size_t kTermsAtOnce = 8;
  const auto add_stretch = [&](std::size_t first, Values part) {
    for (std::size_t done = 0; done < std::max<std::size_t>(terms.size(), 1);
         done += kTermsAtOnce) {
      std::array<Term, kTermsAtOnce + 1> some{};
      std::size_t count = 0;
      if (carries_on || done > 0) some[count++] = {1, part.data()};
      for (const Term& term : terms.subspan(done, std::min(kTermsAtOnce, terms.size() - done)))
        some[count++] = {term.factor, term.values + first};
      mix({}, part.data(), std::span(some).first(count), part);
    }
  };
  parallel_ranges(threads, out.size(), 64,
                  [&](std::size_t first, std::size_t last, std::size_t /*thread*/) {
                    for (; first < last; first += kStretch)
                      add_stretch(first, out.subspan(first, std::min(kStretch, last - first)));
                  });
}

}  // namespace wbary
#endif
