#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>

namespace wbary {

using Values = std::span<double>;
using ConstValues = std::span<const double>;

/// `from` may be `to` itself.
inline void copy_values(ConstValues from, Values to) {
  if (from.data() != to.data()) std::ranges::copy(from, to.begin());
}

/// Indices [first, last).
struct Range {
  std::size_t first = 0;
  std::size_t last = 0;

  std::size_t size() const { return last - first; }
};

/// It is empty if they do not meet.
constexpr Range overlap(Range a, Range b) {
  const std::size_t first = std::max(a.first, b.first);
  return {first, std::max(first, std::min(a.last, b.last))};
}

/// Part `index` of `parts` runs of nearly equal length that cover `count` items.
constexpr Range even_share(std::size_t count, std::size_t index, std::size_t parts) {
  return {count * index / parts, count * (index + 1) / parts};
}

/// Rounds a count of doubles up to whole cache lines.
constexpr std::size_t padded(std::size_t count) { return (count + 7) / 8 * 8; }

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// Zeros on a cache line. Large buffers ask for huge pages, because faulting in
/// small ones costs as much as several rounds of a solve.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size);

  double* data() const { return data_; }
  std::size_t size() const { return size_; }

 private:
  struct Free {
    std::size_t mapped;  ///< Bytes; 0 for a block from the heap.
    void operator()(void* memory) const;
  };
  std::unique_ptr<void, Free> block_;
  double* data_ = nullptr;
  std::size_t size_ = 0;
};

/// Vectors of one length, each on a cache line. They start as zeros.
class Rows {
 public:
  Rows() = default;
  Rows(std::size_t count, std::size_t width)
      : storage_(count * padded(width)), count_(count), width_(width), capacity_(width) {}

  Values operator[](std::size_t row) const {
    return {storage_.data() + row * padded(capacity_), width_};
  }
  std::size_t size() const { return count_; }
  std::size_t width() const { return width_; }
  /// Uses only the start of each row, as on a coarser grid. No value moves.
  void set_width(std::size_t width) { width_ = width; }
  /// A row at the width that it was made with.
  Values whole(std::size_t row) const { return {(*this)[row].data(), capacity_}; }
  /// Sets all of every row to zero.
  void clear() const { std::fill_n(storage_.data(), storage_.size(), 0); }
  std::size_t capacity() const { return capacity_; }

 private:
  Buffer storage_;
  std::size_t count_ = 0;
  std::size_t width_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace wbary
