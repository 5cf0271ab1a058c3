// What the readers of pictures share. A pixel's mass is its Rec. 601 luma, or when inverted its
// distance from white, times its opacity.
#pragma once

#include <string>

#include "base/function_ref.h"
#include "io/format.h"

namespace wbary::io {

/// Refuses a size that the file's bytes or the memory cannot hold. `pixels_per_byte` is more than
/// the format can achieve.
void require_plausible(const std::string& name, const Shape& shape, std::size_t bytes,
                       double pixels_per_byte);

inline double luma(double red, double green, double blue) {
  return (299 * red + 587 * green + 114 * blue) / 1000;
}

/// EXIF's orientation, from 1 to 8, in a block that starts with its TIFF header; 1 if it has none.
int exif_orientation(std::string_view block, const std::string& name);

/// Gathers a file's pages, a row at a time, into the array that a viewer would show.
class Pages {
 public:
  /// Without a `white`, inverting is left to the caller.
  Pages(std::string name, const ReadOptions& options, Shape page, std::optional<double> white);

  /// Each pixel has 1 sample (grey), 2 (and alpha), 3 (RGB) or 4.
  template <class Sample>
  void add(std::span<const Sample> samples, std::size_t channels) {
    for (std::size_t k = 0; k < samples.size(); k += channels) {
      const auto sample = [&](std::size_t channel) {
        return static_cast<double>(samples[k + channel]);
      };
      const double opacity = channels % 2 == 0 ? sample(channels - 1) / white_.value_or(1) : 1;
      const auto push = [&](double tone) {
        values_.push_back((invert_ ? white_.value_or(0) - tone : tone) *
                          (keeps_opacity_ ? 1 : opacity));
      };
      if (!colour_) push(channels < 3 ? sample(0) : luma(sample(0), sample(1), sample(2)));
      for (std::size_t channel = 0; channel < 3 && colour_; ++channel)
        push(sample(channels < 3 ? 0 : channel));
      if (keeps_opacity_) values_.push_back(opacity * white_.value_or(1));
    }
  }

  /// Of the array: 1, 3, or with the opacity 4.
  std::size_t channels() const { return keeps_opacity_ ? 4 : colour_ ? 3 : 1; }
  /// One page is one measure, and several are an array like any other.
  ArrayPtr finish(int orientation = 1);
  ArrayPtr finish(int orientation, FunctionRef<void(ArrayInfo&, std::vector<double>&)> amend);

 private:
  std::string name_;
  Shape page_;
  std::optional<double> white_;
  bool invert_;
  bool colour_;
  bool keeps_opacity_;
  std::vector<double> values_;
};

}  // namespace wbary::io
