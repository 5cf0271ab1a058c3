// The samples of one page of a TIFF.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/raw_array.h"
#include "io/tiff_file.h"

namespace wbary::io {

inline constexpr double kTiffPixelsPerByte = 1 << 15;

/// The tags of the page at which a file stands.
struct TiffPage {
  /// With `raw_values`, a colour table and white for zero are ignored.
  TiffPage(const TiffFile& tiff, bool raw_values);

  Shape shape;
  std::size_t channels;
  std::size_t bits;
  int tones;
  int orientation;
  bool is_planar;
  int alpha = EXTRASAMPLE_UNSPECIFIED;
  bool plain = false;  ///< Its samples are read as they are, and not through libtiff's RGBA.
  RawLayout layout;
  std::optional<double> white;
  std::optional<double> gap;  ///< GDAL's value for pixels that have no data.
};

/// As they are stored, with each pixel's side by side.
std::vector<double> read_samples(const TiffFile& tiff, const TiffPage& page,
                                 const std::string& name);

struct TiffPixels {
  std::vector<double> samples;  ///< Grey or RGB, with any opacity last.
  std::size_t channels = 1;
  std::vector<bool> gaps;  ///< For each pixel.
};
TiffPixels read_pixels(const TiffFile& tiff, const TiffPage& page, const std::string& name);

}  // namespace wbary::io
