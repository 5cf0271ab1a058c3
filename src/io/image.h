// What the readers of images share. A pixel's mass is its Rec. 601 luma, or when inverted its
// distance from white, times its opacity.
#pragma once

#include <string>

#include "base/machine.h"
#include "base/refuse.h"
#include "problem/array.h"

namespace wbary::io {

/// `pixels_per_byte` is more than the format can achieve.
inline void require_plausible(const std::string& name, const Shape& shape, std::size_t bytes,
                              double pixels_per_byte) {
  const double pixels = static_cast<double>(shape[0]) * static_cast<double>(shape[1]);
  if (pixels > pixels_per_byte * static_cast<double>(bytes)) {
    refuse("{}: the file is truncated or its header is wrong: {} bytes cannot hold a {} image",
           name, bytes, to_text(shape));
  }
  require_memory(32 * pixels, fmt::format("{}: a {} image", name, to_text(shape)));
}

inline double luma(double red, double green, double blue) {
  return (299 * red + 587 * green + 114 * blue) / 1000;
}

inline ArrayInfo image_info(const std::string& name, std::size_t height, std::size_t width) {
  ArrayInfo info{name, {height, width}, ArrayInfo::Kind::kMeasure};
  info.inverted = true;
  return info;
}

}  // namespace wbary::io
