// Where a volume's voxels lie in the world, in which x runs to the right, y to the front and z up.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "problem/array.h"

namespace wbary {

/// Of `Domain::orientation`.
inline constexpr std::size_t kOrientationSize = 25;

/// Swaps and flips of the three axes, as `rearranged` takes them.
struct Turn {
  Shape order;
  std::vector<bool> flips;

  bool is_none() const { return order == Shape{0, 1, 2} && flips == std::vector<bool>(3); }
};

struct Affine {
  /// A step along each axis, and then the first voxel.
  std::array<std::array<double, 3>, 4> columns{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {}}};

  double step(std::size_t axis) const;
  /// The turn that brings its axes closest to those of `model`.
  Turn turn_to(const Affine& model) const;
  /// Of the same voxels after a turn. `shape` is theirs before it.
  Affine turned(const Turn& turn, const Shape& shape) const;
  /// Makes it an orientation's only placement.
  void store(std::vector<double>& orientation) const;
};

/// The sform, or else the qform, or nothing if neither is set.
std::optional<Affine> affine_of(const std::vector<double>& orientation);

}  // namespace wbary
