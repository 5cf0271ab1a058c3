#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "base/buffer.h"

namespace wbary::io {

/// Red, green and blue, from 0 to 255.
using Colour = std::array<double, 3>;

using Ramp = std::array<Colour, 5>;

/// Black through purple and orange to pale yellow, ever brighter.
inline constexpr Ramp kHeat{
    {{0, 0, 0}, {80, 20, 110}, {190, 55, 85}, {245, 145, 25}, {255, 250, 190}}};
/// Blue through white to red.
inline constexpr Ramp kDiverging{
    {{15, 55, 125}, {105, 165, 210}, {245, 245, 245}, {230, 130, 100}, {140, 10, 35}}};

/// The level is from 0 to 1.
inline Colour colour_on(const Ramp& ramp, double level) {
  const std::size_t stop = std::min<std::size_t>(static_cast<std::size_t>(4 * level), 3);
  Colour colour{};
  for (std::size_t k = 0; k < 3; ++k)
    colour[k] = std::lerp(ramp[stop][k], ramp[stop + 1][k], 4 * level - static_cast<double>(stop));
  return colour;
}

/// From 0 to the largest value or, if any is negative, as far each way.
struct ColourScale {
  ColourScale() = default;
  explicit ColourScale(ConstValues values) {
    for (const double value : values) include(value);
  }

  void include(double value) {
    if (!std::isfinite(value)) return;
    highest = std::max(highest, std::abs(value));
    if (value < 0 || is_signed()) lowest = -highest;
  }
  bool is_signed() const { return lowest < 0; }
  /// From 0 to 1. What is no number counts as 0.
  double level(double value) const {
    if (!(highest > 0)) return 0;
    const double share = std::isfinite(value) ? std::clamp(value / highest, -1.0, 1.0) : 0;
    return is_signed() ? (1 + share) / 2 : std::max(share, 0.0);
  }
  Colour colour(double value) const {
    return is_signed() ? colour_on(kDiverging, level(value))
                       : colour_on(kHeat, floor + (1 - floor) * level(value));
  }

  double lowest = 0, highest = 0;
  double floor = 0;  ///< Above 0, a shape still shows on black where it has no mass.
};

inline ColourScale surface_scale(ConstValues values) {
  ColourScale scale(values);
  scale.floor = 0.22;
  return scale;
}

}  // namespace wbary::io
