#include "network/quantizer.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace wbary {
namespace {

constexpr std::size_t kRun = 16;
/// A scale is a double's exponent and five bits of its mantissa.
constexpr int kDroppedBits = 47;

/// One run: its scale, then its integers, which are offset to be unsigned.
template <int kBits, bool kLogarithmic>
struct Run {
  static constexpr int kLargest = (1 << (kBits - 1)) - 1;
  static constexpr std::size_t kPerWord = 16 / kBits;

  double step() const { return std::bit_cast<double>(std::uint64_t{scale} << kDroppedBits); }

  /// Doubles of one sign are ordered as their bits are, which is nearly by their logarithm. So
  /// logarithmic levels are evenly spaced in those bits, over 32 octaves down from the scale.
  static constexpr int kLevelShift = 52 + 6 - kBits;

  double value(int level) const {
    if (!kLogarithmic || level == 0 || scale == 0) return step() * level;
    const auto below = static_cast<std::uint64_t>(kLargest - std::abs(level)) << kLevelShift;
    return std::copysign(std::bit_cast<double>(std::bit_cast<std::uint64_t>(step()) - below),
                         level);
  }

  int logarithmic_level(double change) const {
    const std::uint64_t gap =
        std::bit_cast<std::uint64_t>(step()) - std::bit_cast<std::uint64_t>(std::abs(change));
    const std::uint64_t below = ((gap >> (kLevelShift - 1)) + 1) / 2;
    const int level = below < kLargest ? kLargest - static_cast<int>(below) : 0;
    return change < 0 ? -level : level;
  }

  std::uint16_t scale = 0;
  std::array<std::uint16_t, kBits> words{};
};

template <int kBits, bool kLogarithmic>
void apply_run(const Run<kBits, kLogarithmic>& run, Values last_sent) {
  constexpr std::size_t kPerWord = Run<kBits, kLogarithmic>::kPerWord;
  for (std::size_t k = 0; k < last_sent.size(); ++k) {
    const int level = (run.words[k / kPerWord] >> (k % kPerWord * kBits)) & ((1 << kBits) - 1);
    last_sent[k] += run.value(level - run.kLargest);
  }
}

/// A change that is not finite is not sent, so that it cannot spoil what was sent for good.
template <int kBits, bool kLogarithmic>
Run<kBits, kLogarithmic> encode_run(ConstValues wanted, ConstValues last_sent) {
  constexpr std::size_t kPerWord = Run<kBits, kLogarithmic>::kPerWord;
  Run<kBits, kLogarithmic> run;
  double largest = 0;
  double sum = 0;
  for (std::size_t k = 0; k < last_sent.size(); ++k) {
    largest = std::max(largest, std::abs(wanted[k] - last_sent[k]));
    sum += wanted[k] - last_sent[k];
  }
  if (!std::isfinite(sum) || largest < 1e-290) return run;
  run.scale = static_cast<std::uint16_t>(
      (std::bit_cast<std::uint64_t>(kLogarithmic ? largest : largest / run.kLargest) >>
       kDroppedBits) +
      1);
  const double inverse = 1 / run.step();
  for (std::size_t k = 0; k < last_sent.size(); ++k) {
    const double change = wanted[k] - last_sent[k];
    const double shifted =
        (kLogarithmic ? run.logarithmic_level(change) : change * inverse) + (run.kLargest + 0.5);
    run.words[k / kPerWord] |= static_cast<unsigned>(shifted) << (k % kPerWord * kBits);
  }
  return run;
}

template <int kBits, bool kLogarithmic>
void encode_all(ConstValues wanted, Values last_sent, Values packet) {
  auto* bytes = reinterpret_cast<std::byte*>(packet.data());
  for (std::size_t first = 0; first < last_sent.size();
       first += kRun, bytes += sizeof(Run<kBits, kLogarithmic>)) {
    const Values part = last_sent.subspan(first, std::min(kRun, last_sent.size() - first));
    const Run<kBits, kLogarithmic> run =
        encode_run<kBits, kLogarithmic>(wanted.subspan(first), part);
    std::memcpy(bytes, &run, sizeof run);
    apply_run(run, part);
  }
}

template <int kBits, bool kLogarithmic>
void apply_all(const double* packet, Values last_sent) {
  const auto* bytes = reinterpret_cast<const std::byte*>(packet);
  for (std::size_t first = 0; first < last_sent.size();
       first += kRun, bytes += sizeof(Run<kBits, kLogarithmic>)) {
    Run<kBits, kLogarithmic> run;
    std::memcpy(&run, bytes, sizeof run);
    apply_run(run, last_sent.subspan(first, std::min(kRun, last_sent.size() - first)));
  }
}

}  // namespace

std::size_t Quantizer::packet_size(std::size_t width) const {
  const std::size_t words = (width + kRun - 1) / kRun * static_cast<std::size_t>(1 + bits_);
  return (words + 3) / 4;
}

void Quantizer::encode(ConstValues wanted, Values last_sent, Values packet) const {
  if (logarithmic_)
    return (bits_ == 8 ? encode_all<8, true> : encode_all<16, true>)(wanted, last_sent, packet);
  (bits_ == 4   ? encode_all<4, false>
   : bits_ == 8 ? encode_all<8, false>
                : encode_all<16, false>)(wanted, last_sent, packet);
}

void Quantizer::apply(const double* packet, Values last_sent) const {
  if (logarithmic_)
    return (bits_ == 8 ? apply_all<8, true> : apply_all<16, true>)(packet, last_sent);
  (bits_ == 4   ? apply_all<4, false>
   : bits_ == 8 ? apply_all<8, false>
                : apply_all<16, false>)(packet, last_sent);
}

}  // namespace wbary
