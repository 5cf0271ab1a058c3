// Masses as whole numbers, so that sums and ties are exact.
#pragma once

#include <cstdint>
#include <vector>

#include "base/buffer.h"

namespace wbary::exact {

using Node = std::uint32_t;
using Amount = std::int64_t;
inline constexpr double kUnit = 0x1p-61;

inline double mass_of(Amount amount) { return static_cast<double>(amount) * kUnit; }

struct Flow {
  Node from, to;
  Amount amount;
};
using Flows = std::vector<Flow>;

/// The bins of a measure that hold any units, and how many.
struct Side {
  explicit Side(ConstValues measure);
  std::size_t size() const { return bins.size(); }

  std::vector<Node> bins;
  std::vector<Amount> amounts;
};

/// Two measures of mass 1, with equal totals.
struct Sides {
  Sides(ConstValues a, ConstValues b);

  /// Masses are known only to rounding, so groups of bins that should balance may leave a trace to
  /// be moved between them. At a huge cost that would swamp the answer, so it does not count.
  bool is_trace(Amount amount, Amount from_amount, Amount to_amount) const {
    return amount <= trace_ && amount < std::min(from_amount, to_amount) >> 10;
  }

  Side from, to;

 private:
  Amount trace_;
};

}  // namespace wbary::exact
