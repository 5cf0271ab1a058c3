// What ImageJ, OME and tifffile write in a TIFF's description about how its pages are arranged.
#pragma once

#include <string>
#include <vector>

#include "problem/array.h"

namespace wbary::io {

class PageOrder {
 public:
  /// `pixel` is the height and the width of a pixel by the resolution tags, or empty.
  PageOrder(const std::string& description, std::vector<double> pixel, std::size_t samples);

  /// Whether a colour table, and white for zero, only say how the values are displayed.
  bool has_raw_values() const { return is_imagej_; }
  /// Whether the planes of a page that is tagged as RGB are frames.
  bool has_frames_as_planes(const Shape& page, std::size_t planes) const;
  /// Gives an array of pages its own axes, with time first, then depth, then channels.
  void arrange(ArrayInfo& info, std::vector<double>& values, std::size_t pages) const;

 private:
  void read_imagej(const std::string& description);
  void read_ome(const std::string& description, std::size_t samples);
  void read_json(const std::string& description);

  bool is_imagej_ = false;
  std::string letters_;  ///< T, Z or C for each of `lengths_`, or another for an unknown axis.
  Shape lengths_;        ///< The slowest first.
  Shape whole_;          ///< The shape of the array that tifffile was given.
  std::size_t claimed_pages_ = 0;
  double depth_ = 0;  ///< Of a slice, if it is stated.
  bool is_volume_ = false;
  std::vector<double> pixel_;
};

}  // namespace wbary::io
