#include "network/mix_ops.h"

#include <cstring>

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

HWY_INLINE float single_at(const double* pairs, std::size_t index) {
  float single = 0;
  std::memcpy(&single, reinterpret_cast<const char*>(pairs) + index * sizeof(float), sizeof(float));
  return single;
}
HWY_INLINE void set_single(double* pairs, std::size_t index, float single) {
  std::memcpy(reinterpret_cast<char*>(pairs) + index * sizeof(float), &single, sizeof(float));
}

// The compiler vectorizes these three.
void add_single_lanes(std::span<const Term> terms, Values out) {
  const FlushSubnormals flush;
  const double* sum = terms[0].values;
  if (terms.size() == 1 && sum != out.data()) copy_values({sum, out.size()}, out);
  for (const Term& term : terms.subspan(1)) {
    const double* const values = term.values;
    for (std::size_t j = 0; j < 2 * out.size(); ++j)
      set_single(out.data(), j, single_at(sum, j) + single_at(values, j));
    sum = out.data();
  }
}

void to_single_lanes(double factor, ConstValues x, ConstValues origin, Values pairs) {
  if (pairs.empty()) return;
  const FlushSubnormals flush;
  pairs.back() = 0;
  const auto convert = [&](const auto& offset) {
    for (std::size_t j = 0; j < x.size(); ++j)
      set_single(pairs.data(), j, static_cast<float>(factor * (x[j] - offset(j))));
  };
  origin.empty() ? convert([](std::size_t /*j*/) { return 0.0; })
                 : convert([&](std::size_t j) { return origin[j]; });
}

void from_single_lanes(ConstValues pairs, std::size_t first, ConstValues origin, Values out) {
  const auto convert = [&](const auto& offset) {
    for (std::size_t j = 0; j < out.size(); ++j)
      out[j] = offset(j) + single_at(pairs.data(), first + j);
  };
  origin.empty() ? convert([](std::size_t /*j*/) { return 0.0; })
                 : convert([&](std::size_t j) { return origin[j]; });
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
HWY_EXPORT(add_single_lanes);
HWY_EXPORT(to_single_lanes);
HWY_EXPORT(from_single_lanes);
HWY_EXPORT(raise_lanes);
HWY_EXPORT(add_lanes);

void mix(std::span<const Term> neighbours, const double* self, std::span<const Term> extras,
         Values out) {
  HWY_DYNAMIC_DISPATCH(mix_lanes)(neighbours, self, extras, out);
}
void add_doubles(std::span<const Term> terms, Values out) { mix({}, out.data(), terms, out); }
void add_singles(std::span<const Term> terms, Values out) {
  HWY_DYNAMIC_DISPATCH(add_single_lanes)(terms, out);
}
void to_singles(double factor, ConstValues x, ConstValues origin, Values pairs) {
  HWY_DYNAMIC_DISPATCH(to_single_lanes)(factor, x, origin, pairs);
}
void from_singles(ConstValues pairs, std::size_t first, ConstValues origin, Values out) {
  HWY_DYNAMIC_DISPATCH(from_single_lanes)(pairs, first, origin, out);
}
void raise_to(ConstValues x, Values top) { HWY_DYNAMIC_DISPATCH(raise_lanes)(x, top); }
void add_rounded(ConstValues x, ConstValues anchor, Values sum) {
  HWY_DYNAMIC_DISPATCH(add_lanes)(x, anchor, sum);
}

}  // namespace wbary
#endif
