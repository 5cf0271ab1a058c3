// The barycenter of point clouds under the squared distance, as points that may lie anywhere. The
// problem is not convex, so the result is a local optimum, but for two clouds' closed form.
#pragma once

#include <optional>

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
  /// Of the barycenter, which then have equal masses. With 0 it keeps the masses of the largest
  /// cloud, and between two clouds divides them as their optimal plan does.
  std::size_t points = 0;
  /// Instead of `points`: where to begin, with masses that are kept. A balanced solve then takes
  /// plain rounds, until the sum of the squared steps is at most `accuracy.tol`.
  std::optional<PointCloud> start{};
  std::vector<double> totals{};
  /// For a balanced solve it may also be kSquaredHaversine, and for kExact on a line kEuclidean.
  Metric metric = Metric::kSquaredEuclidean;
  /// For a balanced solve: a larger cloud is replaced by the centres of at most so many small cells
  /// of its points. The bounds remain those of the whole clouds.
  std::optional<std::size_t> most_points{};
};

/// Each agent solves exactly, unless `accuracy.reg` is set. The solve has converged when the next
/// step's mean squared length is at most `accuracy.tol` times the cost, and the result's
/// `disagreement` is that ratio. Options that choose among the methods of a fixed support must be
/// at their defaults. Collective.
BarycenterResult solve_free_support(FreeSupportProblem problem,
                                    const BarycenterOptions& options = {},
                                    const Communicator& comm = {}, const Hooks& hooks = {});

}  // namespace wbary
