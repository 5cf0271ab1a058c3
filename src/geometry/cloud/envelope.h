#pragma once

#include "geometry/cloud/point_tree.h"

namespace wbary {

/// A potential g on a tree's points, with a plane above it in each node:
///     g[j] ≤ top + slope · (y[j] - centre).
/// That bounds C(x, y[j]) - g[j] from below for a whole node. A flat plane would do so only loosely
/// where mass moves far, since the potential is steep there.
class Envelope {
 public:
  /// Doubles of memory that one needs.
  static std::size_t room(const PointTree& tree) {
    return tree.leaves() * PointTree::kLeaf + tree.groups() * group_size(tree);
  }

  /// Of `factor` times `g`, in which kLogZero leaves a point out. It refers to `tree`,
  /// `ground_metric` and `memory`.
  Envelope(const PointTree& tree, const GroundMetric& ground_metric, ConstValues g, double factor,
           double* memory, int threads);

  const PointTree& tree() const { return tree_; }
  const GroundMetric& ground_metric() const { return ground_metric_; }
  /// In the tree's order, and padded with kLogZero.
  const double* potential() const { return potential_; }
  /// Shape (1 + axes, kFan): the tops, and the slopes.
  const double* planes(std::size_t group) const { return planes_ + group * group_size(tree_); }

 private:
  static std::size_t group_size(const PointTree& tree) {
    return (1 + tree.dimension()) * PointTree::kFan;
  }
  void fit(std::size_t level, std::size_t node) const;

  const PointTree& tree_;
  const GroundMetric& ground_metric_;
  double* potential_;
  double* planes_;
};

}  // namespace wbary
