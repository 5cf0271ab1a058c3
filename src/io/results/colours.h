#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace wbary::io {

/// Red, green and blue, from 0 to 255.
using Colour = std::array<double, 3>;

/// From 0 to 1: black through purple and orange to pale yellow, ever brighter.
inline Colour heat_colour(double level) {
  constexpr std::array<Colour, 5> kRamp{
      {{0, 0, 0}, {80, 20, 110}, {190, 55, 85}, {245, 145, 25}, {255, 250, 190}}};
  const std::size_t stop = std::min<std::size_t>(static_cast<std::size_t>(4 * level), 3);
  Colour colour{};
  for (std::size_t k = 0; k < 3; ++k)
    colour[k] =
        std::lerp(kRamp[stop][k], kRamp[stop + 1][k], 4 * level - static_cast<double>(stop));
  return colour;
}

/// It starts above black, so that a surface shows where it has no mass.
inline Colour surface_colour(double value, double highest) {
  return heat_colour(0.22 + 0.78 * (value > 0 && value <= highest && std::isfinite(highest)
                                        ? value / highest
                                        : 0));
}

}  // namespace wbary::io
