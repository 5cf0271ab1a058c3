#pragma once

#include <array>
#include <cstdint>

namespace wbary {

/// The few lowest candidates under a ceiling, lowest first.
class BestCandidates {
 public:
  static constexpr std::size_t kLongest = 8;

  BestCandidates(std::size_t length, double ceiling) : length_(length) { values_.fill(ceiling); }

  /// What a candidate must be under.
  double bar() const { return values_[length_ - 1]; }
  void consider(double value, std::uint32_t item) {
    if (!(value < bar())) return;
    size_ += size_ < length_ ? 1 : 0;
    std::size_t at = size_ - 1;
    for (; at > 0 && value < values_[at - 1]; --at) {
      values_[at] = values_[at - 1];
      items_[at] = items_[at - 1];
    }
    values_[at] = value;
    items_[at] = item;
  }

  std::size_t size() const { return size_; }
  /// The lowest candidate, or else the ceiling.
  double least() const { return values_[0]; }
  double value(std::size_t rank) const { return values_[rank]; }
  std::uint32_t item(std::size_t rank) const { return items_[rank]; }

 private:
  std::size_t length_;
  std::size_t size_ = 0;
  std::array<double, kLongest> values_;
  std::array<std::uint32_t, kLongest> items_{};
};

}  // namespace wbary
