#pragma once

#include "geometry/sparse/sparse_kernel.h"

namespace wbary {

/// A plan of short moves among a geometry's points, by which another plan can be followed.
class OnwardPlan {
 public:
  /// It is that of (f, g) under `kernel`, taken from the points to the atoms, and `start` is the
  /// mass that it takes from each point.
  OnwardPlan(const SparseKernel& kernel, ConstValues f, ConstValues g, ConstValues start);

  /// Bounds the cost from a measure of mass 1 to where this plan ends. The plan of (f, g) leads
  /// from that measure to `start`, but may lack some mass. Unless the costs are stored, their
  /// square roots must be a metric.
  double cost_after(const Geometry& geometry, const SparseKernel& kernel, ConstValues f,
                    ConstValues g) const;

 private:
  struct Step {
    double share;
    float root;  ///< Of its cost, rounded up.
    std::uint32_t point;
  };
  std::vector<std::vector<Step>> steps_;  ///< From each point.
};

}  // namespace wbary
