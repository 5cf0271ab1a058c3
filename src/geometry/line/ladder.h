#pragma once

#include <vector>

#include "base/buffer.h"

namespace wbary {

/// Sorted places with masses. It gives the moments of any range of their cumulative mass, in a time
/// that grows only with the logarithm of the number of places there.
class Ladder {
 public:
  struct Rung {
    double mass = 0;
    double mean = 0;
    double scatter = 0;  ///< The sum of mass times the squared distance from the mean.

    void join(const Rung& other);
    double cost_from(double x) const { return scatter + mass * (mean - x) * (mean - x); }
  };

  /// Place k holds the levels from entry k up to entry k + 1. It refers to both.
  Ladder(ConstValues places, ConstValues levels);

  /// `place` holds the level `from`, or an earlier one, and is moved on to the one that holds `to`.
  Rung between(double from, double to, std::size_t& place) const;

 private:
  ConstValues places_, levels_;
  /// Entry k joins the aligned runs of 2^(k + 1) places.
  std::vector<std::vector<Rung>> runs_;
};

}  // namespace wbary
