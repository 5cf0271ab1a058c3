#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "problem/array.h"
#include "problem/globe.h"
#include "problem/slices.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// Where the values of a barycenter lie.
struct Domain {
  Shape shape;
  std::vector<std::vector<double>> axes;  ///< On a grid, the coordinates along each axis.
  Points support;                         ///< Otherwise the points, if they are known.
  /// Empty, or 25 numbers of a NIfTI header: qform_code, sform_code, xyzt_units, pixdim[0..3],
  /// quatern_b, _c and _d, qoffset_x, _y and _z, then srow_x, _y and _z. A raster's `Projection`
  /// follows them.
  std::vector<double> orientation;
  /// Of the coordinates, for a barycenter of clouds or along named axes.
  std::vector<std::string> names;
  bool free = false;            ///< The support is the result.
  bool colour = false;          ///< The last axis is red, green and blue.
  SharedDimensions dimensions;  ///< The inputs' own, for their names, units and labels.
  bool is_raster = false;  ///< Although its axes are named, it is drawn and exported as an image.
  std::vector<std::uint32_t>
      triangles{};               ///< If the points are the vertices of a surface: three for each.
  std::optional<Globe> globe{};  ///< If the costs take its two coordinates for places on the Earth.

  const Dimension& along(std::size_t axis) const { return dimension_of(dimensions, axis); }
  /// Whether it is drawn and exported as points, with the first coordinate across.
  bool has_named_points() const { return !names.empty() && !is_raster; }

  /// Each axis's step; 1 for an axis of one cell.
  std::vector<double> spacing() const {
    std::vector<double> steps(axes.size(), 1);
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      if (axes[axis].size() > 1)
        steps[axis] = is_raster ? std::abs(axes[axis].back() - axes[axis][0]) /
                                      static_cast<double>(axes[axis].size() - 1)
                                : axes[axis][1] - axes[axis][0];
    }
    return steps;
  }

  /// A grid's cells, in row-major order.
  Points cells() const {
    const std::size_t dimension = axes.size();
    Points points{dimension, std::vector<double>(size_of(shape) * dimension)};
    for (std::size_t cell = 0; cell < points.size(); ++cell) {
      for (std::size_t axis = dimension, rest = cell; axis-- > 0; rest /= shape[axis])
        points.coordinates[cell * dimension + axis] = axes[axis][rest % shape[axis]];
    }
    return points;
  }
};

/// How masses become values like the inputs'.
struct Tones {
  std::vector<double> factors;  ///< One for each frame, or none if they are not known.
  std::optional<double> white;
  bool inverted = false;
  bool keeps_depth = false;  ///< A PNG of it has 16 bits if its white does.
  Quantity quantity{};
};

/// Values on a domain.
struct Field {
  Domain domain;
  std::vector<double> values;
  std::size_t frames = 0;  ///< If not 0, there are this many sets of values, one after the other.
  Tones tones;
  std::vector<std::string> labels;  ///< Of a matrix's columns, and by default of its rows too.
  std::vector<std::string> row_labels;
  std::vector<double> opacity{};  ///< Of a picture that has transparent parts: from 0 to 1.
  /// On a free support: the points of each frame in turn.
  Points frame_supports{};
  bool has_input_units = false;
  SliceKeys slices{};  ///< If its frames are those. A slice that has no answer is NaN.

  /// One of its frames, without the points of no mass that pad a free support.
  Field frame(std::size_t index) const;
  /// False for a slice that has no answer.
  bool has_frame(std::size_t index) const;

  /// Whether it is a free support of equal masses, which its points describe in full.
  bool is_sample() const {
    return domain.free && std::ranges::adjacent_find(values, std::not_equal_to()) == values.end();
  }
};

}  // namespace wbary
