#pragma once

#include <optional>
#include <string>
#include <vector>

#include "problem/domain.h"

namespace wbary::io {

/// An axis of a picture, with the coordinates at its ends: left and right, or top and bottom.
struct PictureAxis {
  std::string name;
  double first = 0, last = 0;
};

/// Row-major values. Those of a curve are only shades, from 0 to 1.
struct Picture {
  std::size_t height = 0;
  std::size_t width = 0;
  std::vector<double> pixels;  ///< NaN between points.
  std::optional<PictureAxis> down{}, across{};
  bool is_curve = false;

  double& at(std::size_t row, std::size_t column) { return pixels[row * width + column]; }
};

/// A curve for one axis, an image for two, the three projections for more, and discs for scattered
/// points. A panel is about `size` pixels across, or with `keep_cells` a whole number for each
/// cell.
Picture draw(const Field& field, std::size_t size, bool keep_cells);

/// Lines of shaded characters.
std::string sketch(const Field& field);

}  // namespace wbary::io
