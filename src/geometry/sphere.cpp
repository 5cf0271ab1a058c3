#include "geometry/sphere.h"

#include <Eigen/Geometry>
#include <cmath>
#include <numbers>

#include "base/refuse.h"
#include "geometry/sites.h"

namespace wbary {
namespace {

constexpr double kDegree = std::numbers::pi / 180;
using Eigen::Vector3d;

}  // namespace

Points on_the_sphere(const Points& degrees) {
  if (degrees.dimension != 2)
    refuse("the haversine cost needs a latitude and a longitude, but points have {} coordinates",
           degrees.dimension);
  Points points{3};
  points.coordinates.reserve(3 * degrees.size());
  for (std::size_t k = 0; k < degrees.size(); ++k) {
    const double* place = place_of(degrees, k);
    if (!(std::abs(place[0]) <= 90 + 1e-9))
      refuse(
          "point {} has latitude {}; it must be within ±90, and come before the longitude "
          "unless both are named; ‹cost› sqeuclidean takes plain numbers",
          k, place[0]);
    // Reduced in degrees, where it is exact, so that one place has one position.
    const double longitude = kDegree * (place[1] - 360 * std::floor(place[1] / 360));
    const double across = kEarthRadius * std::sin(kDegree * (90 - std::abs(place[0])));
    points.coordinates.insert(points.coordinates.end(),
                              {across * std::cos(longitude), across * std::sin(longitude),
                               kEarthRadius * std::sin(kDegree * place[0])});
  }
  return points;
}

Points in_degrees(const Points& points) {
  Points degrees{2};
  degrees.coordinates.reserve(2 * points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    const double* x = place_of(points, k);
    degrees.coordinates.insert(
        degrees.coordinates.end(),
        {std::atan2(x[2], std::hypot(x[0], x[1])) / kDegree, std::atan2(x[1], x[0]) / kDegree});
  }
  return degrees;
}

void unroll(const double* x, const double* y, double* out) {
  const Vector3d up = Vector3d(x).normalized();
  const Vector3d across = up.cross(Vector3d(y)).cross(up);
  const double length = across.norm();
  const double arc = kEarthRadius * std::atan2(length, up.dot(Vector3d(y)));
  // All ways to the antipode are as short.
  const Vector3d way = length > 1e-9 ? Vector3d(across / length) : up.unitOrthogonal();
  Vector3d::Map(out) = Vector3d(x) + arc * way;
}

void roll_up(const double* x, double* y) {
  const Vector3d step = Vector3d(y) - Vector3d(x);
  const double angle = step.norm() / kEarthRadius;
  const Vector3d end =
      std::cos(angle) * Vector3d(x) + (angle > 0 ? std::sin(angle) / angle : 1) * step;
  Vector3d::Map(y) = kEarthRadius * end.normalized();
}

}  // namespace wbary
