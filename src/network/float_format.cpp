// A run is its scale and then its words. Over the scale, the values are taken to just above the
// least normal double. Most bits of their exponents are then 0, and a short float is the leading
// bits that are left. Every eighth value of a run goes into one stream of bits, and every eighth
// word holds that stream.
#include "network/float_format.h"

#include <array>
#include <bit>
#include <cstdint>

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "network/float_format.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

constexpr std::size_t kRun = FloatFormat::kRun;
constexpr std::size_t kStreams = 8;
constexpr int kInStream = kRun / kStreams;
constexpr hn::RebindToUnsigned<Tag> kWordTag;
constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
constexpr int kDroppedBits = 6;  // Of a double's exponent, which leaves five.
/// What the scale becomes. Its exponent leaves room for rounding up.
constexpr double kUnit = std::bit_cast<double>(std::uint64_t{30} << 52);

template <int kBits>
struct Layout {
  static constexpr std::size_t kWords = 1 + kRun * kBits / 64;
  static constexpr std::uint64_t kLeadingBits = ~std::uint64_t{0} << (64 - kBits);
};

/// The values are at most `largest` in size.
template <int kBits>
HWY_INLINE void encode_run(const double* values, double largest, double* words) {
  using Bits = Layout<kBits>;
  const std::uint64_t exponent =
      std::clamp<std::uint64_t>(std::bit_cast<std::uint64_t>(largest) >> 52, 1, 2045);
  *words++ = std::bit_cast<double>(exponent << 52);
  const Vec inverse = splat(std::bit_cast<double>((2046 - exponent) << 52));
  const auto half = hn::Set(kWordTag, kSignBit >> (kBits + kDroppedBits));
  for (std::size_t lane = 0; lane < kStreams; lane += kLanes) {
    auto word = hn::Zero(kWordTag);
#pragma GCC unroll 32
    for (int k = 0; k < kInStream; ++k) {
      const Vec small = load(values + k * kStreams + lane) * inverse * splat(kUnit);
      const auto bits = hn::BitCast(kWordTag, small) + half;
      const auto code = ((bits & hn::Set(kWordTag, kSignBit)) | hn::ShiftLeft<kDroppedBits>(bits)) &
                        hn::Set(kWordTag, Bits::kLeadingBits);
      const int used = k * kBits % 64;
      word = word | hn::ShiftRightSame(code, used);
      if (used + kBits < 64) continue;
      store(hn::BitCast(kTag, word), words + k * kBits / 64 * kStreams + lane);
      word = hn::ShiftLeftSame(code, 64 - used);
    }
  }
}

template <int kBits>
void encode_runs(ConstValues x, ConstValues origin, double* words) {
  const FlushSubnormals flush;
  alignas(64) std::array<double, kRun> values;
  for (std::size_t first = 0; first < x.size(); first += kRun, words += Layout<kBits>::kWords) {
    const std::size_t count = std::min(kRun, x.size() - first);
    if (count < kRun) values.fill(0);
    const double* const from = x.data() + first;
    const double* const base = origin.empty() ? nullptr : origin.data() + first;
    Vec largest = splat(0);
    for_lanes(count, [&](auto at) WBARY_LANES {
      const Vec value = base != nullptr ? at.load(from) - at.load(base) : at.load(from);
      largest = hn::Max(largest, hn::Abs(value));
      at.store(value, values.data());
    });
    encode_run<kBits>(values.data(), lane_max(largest), words);
  }
}

/// out = sign × the run's values, plus `base` if it adds.
template <int kBits, bool kAdds>
HWY_INLINE void decode_run(const double* words, double sign, const double* base, double* out) {
  using Bits = Layout<kBits>;
  const Vec scale = splat(sign * *words++);
  const auto magnitude = hn::Set(kWordTag, (Bits::kLeadingBits & ~kSignBit) >> kDroppedBits);
  for (std::size_t lane = 0; lane < kStreams; lane += kLanes) {
#pragma GCC unroll 32
    for (int k = 0; k < kInStream; ++k) {
      const double* const word = words + k * kBits / 64 * kStreams + lane;
      const int used = k * kBits % 64;
      auto code = hn::ShiftLeftSame(hn::BitCast(kWordTag, load(word)), used);
      if (used + kBits > 64)
        code = code | hn::ShiftRightSame(hn::BitCast(kWordTag, load(word + kStreams)), 64 - used);
      const auto bits =
          (code & hn::Set(kWordTag, kSignBit)) | (hn::ShiftRight<kDroppedBits>(code) & magnitude);
      const Vec value = hn::BitCast(kTag, bits) * splat(1 / kUnit);
      const std::size_t at = k * kStreams + lane;
      store(kAdds ? hn::MulAdd(value, scale, load(base + at)) : value * scale, out + at);
    }
  }
}

/// A short run goes through `whole`.
template <int kBits, bool kAdds>
void decode_runs(const double* words, std::size_t first, double sign, const double* base,
                 Values out) {
  const FlushSubnormals flush;
  alignas(64) std::array<double, kRun> whole;
  for (std::size_t done = 0, count = 0; done < out.size(); done += count) {
    const std::size_t skipped = (first + done) % kRun;
    count = std::min(kRun - skipped, out.size() - done);
    const bool is_short = count < kRun;
    if (kAdds && is_short) {
      whole.fill(0);
      std::copy_n(base + done, count, &whole[skipped]);
    }
    decode_run<kBits, kAdds>(words + (first + done) / kRun * Layout<kBits>::kWords, sign,
                             kAdds && !is_short ? base + done : whole.data(),
                             is_short ? whole.data() : &out[done]);
    if (is_short) std::copy_n(&whole[skipped], count, &out[done]);
  }
}

void encode_lanes(int bits, ConstValues x, ConstValues origin, double* words) {
  (bits == 12 ? encode_runs<12> : bits == 16 ? encode_runs<16> : encode_runs<32>)(x, origin, words);
}

template <bool kAdds>
constexpr std::array kDecoders{decode_runs<12, kAdds>, decode_runs<16, kAdds>,
                               decode_runs<32, kAdds>};

void decode_lanes(int bits, const double* words, std::size_t first, double sign, const double* base,
                  Values out) {
  (base != nullptr ? kDecoders<true> : kDecoders<false>)[bits / 16](words, first, sign, base, out);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(encode_lanes);
HWY_EXPORT(decode_lanes);

void FloatFormat::encode(ConstValues x, ConstValues origin, double* words) const {
  HWY_DYNAMIC_DISPATCH(encode_lanes)(bits_, x, origin, words);
}
void FloatFormat::decode(const double* words, std::size_t first, Values out) const {
  HWY_DYNAMIC_DISPATCH(decode_lanes)(bits_, words, first, 1, nullptr, out);
}
void FloatFormat::add(const double* words, std::size_t first, ConstValues base, Values out) const {
  HWY_DYNAMIC_DISPATCH(decode_lanes)(bits_, words, first, 1, base.data(), out);
}
void FloatFormat::subtract(const double* words, std::size_t first, ConstValues base,
                           Values out) const {
  HWY_DYNAMIC_DISPATCH(decode_lanes)(bits_, words, first, -1, base.data(), out);
}

}  // namespace wbary
#endif
