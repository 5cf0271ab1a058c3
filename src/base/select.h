#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>

namespace wbary {

/// Puts the indices of the `count` largest scores at the front of `order`, which is as long as
/// `scores`. Ties go to the lower index, so equal scores give equal choices anywhere. No score
/// may be NaN.
inline void select_largest(std::span<const double> scores, std::size_t count,
                           std::span<std::size_t> order) {
  if (count == 1) {
    order[0] = static_cast<std::size_t>(std::ranges::max_element(scores) - scores.begin());
    return;
  }
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::nth_element(order, order.begin() + static_cast<std::ptrdiff_t>(count) - 1,
                           [&](std::size_t a, std::size_t b) {
                             return scores[a] > scores[b] || (scores[a] == scores[b] && a < b);
                           });
}

}  // namespace wbary
