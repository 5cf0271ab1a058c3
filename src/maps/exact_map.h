#pragma once

#include "geometry/line/line.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

struct ExactMap {
  Points images;  ///< For each point, the mean of where the plan takes it.
  double cost = 0;
};

/// Of an optimal plan under a squared distance, between clouds of mass 1.
ExactMap exact_map(const PointCloud& from, const PointCloud& to, int threads,
                   Metric metric = Metric::kSquaredEuclidean);

/// A cloud on a line. The time of a map onto it hardly grows with its size.
class LineTarget {
 public:
  explicit LineTarget(const PointCloud& cloud);
  LineTarget(const LineTarget&) = delete;
  LineTarget& operator=(const LineTarget&) = delete;

  ExactMap map_from(const PointCloud& cloud) const;

 private:
  QuantileFunction quantiles_;
  Ladder ladder_;
};

}  // namespace wbary
