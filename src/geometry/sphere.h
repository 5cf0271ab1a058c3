// Places on the Earth, as points in space at its radius, in kilometres.
#pragma once

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

inline constexpr double kEarthRadius = 6371;

inline bool is_on_earth(Metric metric) {
  return metric == Metric::kHaversine || metric == Metric::kSquaredHaversine;
}

/// Refuses what is no latitude and longitude.
Points on_the_sphere(const Points& degrees);
/// The latitudes and longitudes above any points in space.
Points in_degrees(const Points& points);

/// Unrolls the shortest way from `x` to the place above `y` onto the plane that touches at `x`.
void unroll(const double* x, const double* y, double* out);
/// The reverse, in place.
void roll_up(const double* x, double* y);

}  // namespace wbary
