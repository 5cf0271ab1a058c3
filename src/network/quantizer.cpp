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
template <int kBits>
struct Run {
  static constexpr int kLargest = (1 << (kBits - 1)) - 1;
  static constexpr std::size_t kPerWord = 16 / kBits;

  double step() const { return std::bit_cast<double>(std::uint64_t{scale} << kDroppedBits); }

  std::uint16_t scale = 0;
  std::array<std::uint16_t, kBits> words{};
};

template <int kBits>
void apply_run(const Run<kBits>& run, Values last_sent) {
  constexpr std::size_t kPerWord = Run<kBits>::kPerWord;
  for (std::size_t k = 0; k < last_sent.size(); ++k) {
    const int level = (run.words[k / kPerWord] >> (k % kPerWord * kBits)) & ((1 << kBits) - 1);
    last_sent[k] += run.step() * (level - Run<kBits>::kLargest);
  }
}

/// A change that is not finite is not sent, so that it cannot spoil what was sent for good.
template <int kBits>
Run<kBits> encode_run(ConstValues wanted, ConstValues last_sent) {
  constexpr std::size_t kPerWord = Run<kBits>::kPerWord;
  Run<kBits> run;
  double largest = 0;
  double sum = 0;
  for (std::size_t k = 0; k < last_sent.size(); ++k) {
    largest = std::max(largest, std::abs(wanted[k] - last_sent[k]));
    sum += wanted[k] - last_sent[k];
  }
  if (!std::isfinite(sum) || largest < 1e-290) return run;
  run.scale = static_cast<std::uint16_t>(
      (std::bit_cast<std::uint64_t>(largest / Run<kBits>::kLargest) >> kDroppedBits) + 1);
  const double inverse = 1 / run.step();
  for (std::size_t k = 0; k < last_sent.size(); ++k) {
    const double shifted = (wanted[k] - last_sent[k]) * inverse + (Run<kBits>::kLargest + 0.5);
    run.words[k / kPerWord] |= static_cast<unsigned>(shifted) << (k % kPerWord * kBits);
  }
  return run;
}

template <int kBits>
void encode_all(ConstValues wanted, Values last_sent, Values packet) {
  auto* bytes = reinterpret_cast<std::byte*>(packet.data());
  for (std::size_t first = 0; first < last_sent.size();
       first += kRun, bytes += sizeof(Run<kBits>)) {
    const Values part = last_sent.subspan(first, std::min(kRun, last_sent.size() - first));
    const Run<kBits> run = encode_run<kBits>(wanted.subspan(first), part);
    std::memcpy(bytes, &run, sizeof run);
    apply_run(run, part);
  }
}

template <int kBits>
void apply_all(const double* packet, Values last_sent) {
  const auto* bytes = reinterpret_cast<const std::byte*>(packet);
  for (std::size_t first = 0; first < last_sent.size();
       first += kRun, bytes += sizeof(Run<kBits>)) {
    Run<kBits> run;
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
  (bits_ == 4   ? encode_all<4>
   : bits_ == 8 ? encode_all<8>
                : encode_all<16>)(wanted, last_sent, packet);
}

void Quantizer::apply(const double* packet, Values last_sent) const {
  (bits_ == 4 ? apply_all<4> : bits_ == 8 ? apply_all<8> : apply_all<16>)(packet, last_sent);
}

}  // namespace wbary
