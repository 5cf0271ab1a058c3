#pragma once

#include <cstdint>
#include <vector>

#include "geometry/search.h"
#include "geometry/sites.h"

namespace wbary {

/// The order of a k-d tree in which every aligned run of 2^k points, down to `leaf` of them, is a
/// node. It depends on the points alone.
Order spatial_order(const Points& points, std::size_t leaf, int threads = 1);

/// Points in nested boxes, laid out for vectors. A leaf holds kLeaf consecutive points, and every
/// kFan consecutive nodes of a level are the group of children of one node of the next.
class PointTree {
 public:
  static constexpr std::size_t kLeaf = 32;
  static constexpr std::size_t kFan = 8;

  /// `order` is a spatial order, or empty if the points are in one already.
  PointTree(const Points& points, Order order);

  std::size_t size() const { return size_; }
  std::size_t dimension() const { return dimension_; }
  std::size_t leaves() const { return (size_ + kLeaf - 1) / kLeaf; }
  /// Level 0 is the leaves, and the last is one group.
  std::size_t levels() const { return first_groups_.size() - 1; }
  std::size_t groups() const { return first_groups_.back(); }
  /// Numbers the groups of all levels.
  std::size_t group(std::size_t level, std::size_t index) const {
    return first_groups_[level] + index;
  }
  std::size_t nodes(std::size_t level) const { return (size_ - 1) / span(level) + 1; }
  /// The places of a node's points.
  Range places(std::size_t level, std::size_t node) const {
    return {node * span(level), std::min(size_, (node + 1) * span(level))};
  }

  /// The point at a place in the order.
  std::uint32_t point_at(std::size_t place) const {
    return order_.empty() ? static_cast<std::uint32_t>(place) : order_[place];
  }
  /// Shape (axes, kLeaf).
  const double* leaf(std::size_t index) const {
    return coordinates_.data() + index * dimension_ * kLeaf;
  }
  double coordinate(std::size_t place, std::size_t axis) const {
    return leaf(place / kLeaf)[axis * kLeaf + place % kLeaf];
  }
  /// Shape (axes, 2, kFan): the centres, and half the widths.
  const double* boxes(std::size_t group) const {
    return boxes_.data() + group * dimension_ * 2 * kFan;
  }

 private:
  static std::size_t span(std::size_t level) { return kLeaf << 3 * level; }

  std::size_t size_;
  std::size_t dimension_;
  Order order_;
  std::vector<std::size_t> first_groups_{0};
  Buffer coordinates_;
  Buffer boxes_;
};

}  // namespace wbary
