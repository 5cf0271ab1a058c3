#pragma once

#include "base/buffer.h"

namespace wbary {

/// How a vector travels: as it is, or in floats of 12, 16 or 32 bits, where each run of 256 shares
/// a scale. Their relative error is at most 2^-7, 2^-11 and 2^-27. A value may become 0 if it is
/// under 2^-29 of the largest in its run.
class FloatFormat {
 public:
  static constexpr std::size_t kRun = 256;

  explicit constexpr FloatFormat(int bits = 64) : bits_(bits) {}

  bool is_exact() const { return bits_ == 64; }
  /// The values that travel together, and the doubles that hold them.
  std::size_t run_values() const { return is_exact() ? 1 : kRun; }
  std::size_t run_words() const {
    return is_exact() ? 1 : 1 + kRun * static_cast<std::size_t>(bits_) / 64;
  }
  std::size_t runs(std::size_t values) const { return (values + run_values() - 1) / run_values(); }
  std::size_t words(std::size_t values) const { return runs(values) * run_words(); }
  /// Of a vector of `width` values.
  Range columns_of(Range runs, std::size_t width) const {
    return {std::min(runs.first * run_values(), width), std::min(runs.last * run_values(), width)};
  }

  /// The rest is for short floats. This one encodes x - origin, where an empty origin is 0.
  void encode(ConstValues x, ConstValues origin, double* words) const;
  /// out = the values from `first` on.
  void decode(const double* words, std::size_t first, Values out) const;
  /// out = base + those values, or base less them. `out` may be `base`.
  void add(const double* words, std::size_t first, ConstValues base, Values out) const;
  void subtract(const double* words, std::size_t first, ConstValues base, Values out) const;

 private:
  int bits_;
};

}  // namespace wbary
