#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace wbary {

/// A bijection that spreads each input bit over the output (the SplitMix64 finalizer).
constexpr std::uint64_t scramble(std::uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31);
}

constexpr std::uint64_t hash_combine(std::uint64_t hash, std::uint64_t word) {
  return scramble(hash + 0x9e3779b97f4a7c15ULL + word);
}

/// Tells inputs apart; it is no defence against forgery.
inline std::uint64_t hash_values(std::uint64_t hash, std::span<const double> values) {
  for (const double value : values) hash = hash_combine(hash, std::bit_cast<std::uint64_t>(value));
  return hash;
}

/// Keeps the uses of one seed independent.
enum class Stream : std::uint64_t {
  kBlock = 1,
  kLinks,
  kGraph,
  kSpectrum,
  kImages,
  kClusters,
  kRows
};

/// A counter-based generator: draws depend on (seed, stream, key) alone, so ranks agree on them
/// without messages and a resumed run needs no generator state.
class Random {
 public:
  using result_type = std::uint64_t;

  Random(std::uint64_t seed, Stream stream, std::uint64_t key = 0)
      : key_(hash_combine(hash_combine(scramble(seed), static_cast<std::uint64_t>(stream)), key)) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() { return draw(counter_++); }

  /// The draw at position `index`, uniform on [0, 1).
  double uniform_at(std::uint64_t index) const {
    return static_cast<double>(draw(index) >> 11) * 0x1p-53;
  }
  double uniform() { return uniform_at(counter_++); }
  std::size_t below(std::size_t bound) { return (*this)() % bound; }

 private:
  result_type draw(std::uint64_t index) const {
    return scramble(key_ + index * 0x9e3779b97f4a7c15ULL);
  }
  std::uint64_t key_;
  std::uint64_t counter_ = 0;
};

/// Draws blocks of distinct coordinates, in time linear in the block.
class BlockSampler {
 public:
  BlockSampler(std::size_t total, std::size_t size) : taken_(total), block_(size) {}

  /// The block of a round: Floyd's sampling, keyed by seed and round.
  std::span<const std::size_t> draw(std::uint64_t seed, std::int64_t round) {
    Random random(seed, Stream::kBlock, static_cast<std::uint64_t>(round));
    std::size_t limit = taken_.size() - block_.size();
    for (std::size_t& coordinate : block_) {
      coordinate = random.below(limit + 1);
      if (taken_[coordinate]) coordinate = limit;
      taken_[coordinate] = true;
      ++limit;
    }
    for (const std::size_t coordinate : block_) taken_[coordinate] = false;
    return block_;
  }

 private:
  std::vector<bool> taken_;
  std::vector<std::size_t> block_;
};

}  // namespace wbary
