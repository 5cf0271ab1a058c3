#pragma once

#include "wbary/barycenter/free_support.h"

namespace wbary {

struct ExactMap {
  Points images;  ///< For each point, the mean of where the plan takes it.
  double cost = 0;
};

/// Of an optimal plan under the squared distance, between clouds of mass 1.
ExactMap exact_map(const PointCloud& from, const PointCloud& to, int threads,
                   Metric metric = Metric::kSquaredEuclidean);

}  // namespace wbary
