// A result as a picture in the inputs' own tones.
#pragma once

#include <cstdint>
#include <string>

#include "problem/domain.h"

namespace wbary::io {

/// Its values times their factors.
Field in_input_units(Field field);

struct Film {
  std::size_t frames, height, width, channels;
  double white;  ///< The inputs', or else the brightest value.
  std::vector<double> tones;
  double black = 0;  ///< For signed values it is minus the white, so that 0 is grey.

  ConstValues frame(std::size_t index) const {
    return ConstValues(tones).subspan(index * tones.size() / frames, tones.size() / frames);
  }
  /// Anything brighter than white is white.
  std::vector<std::uint8_t> bytes_of(ConstValues some) const;
};

/// The slices of a volume become frames.
Film film_of(const Field& field);

/// Gives each pixel a last channel, if the field has transparent parts.
Film with_opacity(Film film, const Field& field);

/// These refuse what is not an image, or not an image or a volume.
void require_picture(const std::string& path, const Domain& domain);
void require_pages(const std::string& path, const Domain& domain);
bool is_picture(const Domain& domain);

}  // namespace wbary::io
