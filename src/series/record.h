#pragma once

#include <vector>

#include "barycenter/common.h"

namespace wbary {

/// The finished part of a series, which its checkpoint holds.
struct SeriesRecord {
  Identity identity;
  /// The converged barycenters of the first channels, or the one barycenter without colour.
  std::vector<BarycenterResult> solves;
  /// The first frames, which have converged: their values on the root, and each one's factor to the
  /// inputs' units on all ranks.
  std::vector<double> frame_values, frame_factors;
  bool has_snapshot = false;  ///< The next solve had begun.
};

}  // namespace wbary
