// The frames of an animated PNG, which Debian's libpng does not give.
#pragma once

#include <string>
#include <vector>

#include "base/function_ref.h"
#include "problem/array.h"

namespace wbary::io {

struct PngFrame {
  enum class Disposal { kNone, kClear, kRestore };

  std::string png;  ///< A still PNG of the part of the canvas that the frame covers.
  Shape shape;
  std::size_t top = 0, left = 0;
  Disposal disposal = Disposal::kNone;
  bool blends = false;  ///< It is laid over the canvas, and does not replace it.
};

/// None if it is a still PNG. Each lies within the `canvas`.
std::vector<PngFrame> png_frames(std::string_view bytes, const Shape& canvas,
                                 const std::string& name);

/// Draws a frame's RGBA samples, which reach up to `white`, and shows the canvas before it disposes
/// of them.
void draw_frame(const PngFrame& frame, ConstValues samples, double white, std::size_t width,
                std::vector<double>& canvas, FunctionRef<void()> show);

}  // namespace wbary::io
