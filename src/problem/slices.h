#pragma once

#include <string>

#include "problem/array.h"

namespace wbary {

/// What tells the solves of ‹for-each› apart. They are numbered in row-major order.
struct SliceKeys {
  /// Each has ticks or labels. None if there is just one solve.
  Dimensions keys;
  /// Each key has an entry for each slice, as a table's columns do. Otherwise each is an axis.
  bool are_columns = false;

  Shape shape() const;
  std::size_t size() const { return size_of(shape()); }
  /// For each key, the number of the slice's entry.
  Shape place(std::size_t slice) const;
  std::string entry(std::size_t key, std::size_t number) const;
  /// Such as "place=Oslo, week=3".
  std::string name(std::size_t slice) const;
};

}  // namespace wbary
