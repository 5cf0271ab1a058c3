// The barycenter of point clouds under the squared distance, as points of equal mass that may lie
// anywhere. The problem is not convex, so the result is a local optimum.
#pragma once

#include "wbary/barycenter/barycenter.h"

namespace wbary {

struct PointCloud {
  Points points;
  std::vector<double> masses{};  ///< Empty for equal ones. They are scaled to sum to 1.
};

/// As in BarycenterProblem.
struct FreeSupportProblem {
  Graph graph;
  std::vector<double> weights;
  std::vector<int> hosts;
  std::vector<PointCloud> clouds;
  std::size_t points = 0;  ///< Of the barycenter; 0 for as many as the largest cloud has.
};

/// Each agent solves exactly, unless `accuracy.reg` is set. The solve has converged when the next
/// step's mean squared length is at most `accuracy.tol` times the cost, and the result's
/// `disagreement` is that ratio. Options that choose among the methods of a fixed support must be
/// at their defaults. Collective.
BarycenterResult solve_free_support(FreeSupportProblem problem,
                                    const BarycenterOptions& options = {},
                                    const Communicator& comm = {}, const Hooks& hooks = {});

}  // namespace wbary
