#pragma once

#include <array>
#include <cstddef>

#include "base/buffer.h"

namespace wbary {

constexpr std::size_t distance(std::size_t a, std::size_t b) { return a > b ? a - b : b - a; }

/// A product with a matrix between a grid's cells that depends only on their offset.
struct OffsetProduct {
  static constexpr std::size_t kLines = 4;
  /// The table may be read this far past its end.
  static constexpr std::size_t kSlack = 32;

  std::array<std::size_t, 3> shape;
  /// Shape (n0, n1, 2 n2 - 1): distances along the first two axes, and signed offsets along the
  /// last. Each of its lines peaks in the middle.
  const double* table;
  const double* zeros;  ///< n2 of them.
  const double* in;
  double* out;
  const Range* filled;   ///< For each line of the input: it is 0 elsewhere.
  const double* wanted;  ///< Null, or 0 where the output may be left as it is.

  /// The work comes in groups of kLines lines of the output.
  std::size_t groups() const { return shape[0] * ((shape[1] + kLines - 1) / kLines); }
};

void multiply_group(const OffsetProduct& product, std::size_t group);

}  // namespace wbary
