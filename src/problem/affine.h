// Where a volume's voxels lie in the world, in which x runs to the right, y to the front and z up;
// or where a raster's cells lie on a map.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "problem/array.h"

namespace wbary {

/// Of `Domain::orientation`, without a projection.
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
  /// The furthest that a cell of this `shape` lies from the same cell of `other`.
  double distance_to(const Affine& other, const Shape& shape) const;
  /// An orientation that has just this.
  std::vector<double> as_orientation() const;
  /// Makes it an orientation's only placement.
  void store(std::vector<double>& orientation) const;
};

/// The sform, or else the qform, or nothing if neither is set.
std::optional<Affine> affine_of(const std::vector<double>& orientation);

/// A map's coordinate system, as the three tags of a GeoTIFF that hold its keys.
struct Projection {
  std::vector<std::uint16_t> directory;
  std::vector<double> numbers;
  std::string text;

  /// Nothing unless the orientation is a raster's.
  static std::optional<Projection> of(const std::vector<double>& orientation);
  void append_to(std::vector<double>& orientation) const;

  /// The keys that have a number.
  std::map<int, double> keys() const;
  /// Where the file's own raster coordinates put the centre of the first cell.
  double first_centre() const;
  /// Whether some key has different values in the two.
  bool contradicts(const Projection& other) const;
};

}  // namespace wbary
