#include "io/results/surface.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "base/logs.h"
#include "geometry/sites.h"
#include "io/results/colours.h"

namespace wbary::io {
namespace {

using Eigen::Vector3d;

/// `places` are columns, rows and nearness to the eye.
Canvas shaded(const Field& field, const std::vector<Vector3d>& places, std::size_t height,
              std::size_t width) {
  const std::vector<std::uint32_t>& corners = field.domain.triangles;
  std::vector<Vector3d> normals(places.size(), Vector3d::Zero());
  const auto normal_of = [&](const std::uint32_t* own) -> Vector3d {
    return (places[own[1]] - places[own[0]]).cross(places[own[2]] - places[own[0]]);
  };
  for (std::size_t k = 0; k < corners.size(); ++k) {
    const Vector3d normal = normal_of(&corners[k / 3 * 3]);
    normals[corners[k]] += normal.z() < 0 ? -normal : normal;
  }
  const ColourScale scale = surface_scale(field.values);
  Canvas canvas(height, width);
  std::vector<double> nearest(height * width, -kInfinity);
  for (std::size_t first = 0; first < corners.size(); first += 3) {
    const std::uint32_t* own = &corners[first];
    const double area = normal_of(own).z();
    const Vector3d low = places[own[0]].cwiseMin(places[own[1]]).cwiseMin(places[own[2]]);
    const Vector3d high = places[own[0]].cwiseMax(places[own[1]]).cwiseMax(places[own[2]]);
    for (double row = std::ceil(low.y()); row <= high.y() && area != 0; ++row) {
      for (double column = std::ceil(low.x()); column <= high.x(); ++column) {
        const Vector3d pixel(column, row, 0);
        Vector3d normal = Vector3d::Zero();
        double least = 0;
        double nearness = 0;
        double value = 0;
        for (std::size_t k = 0; k < 3; ++k) {
          const double share =
              (places[own[(k + 1) % 3]] - pixel).cross(places[own[(k + 2) % 3]] - pixel).z() / area;
          least = std::min(least, share);
          nearness += share * places[own[k]].z();
          value += share * field.values[own[k]];
          normal += share * normals[own[k]].normalized();
        }
        const auto at = static_cast<std::size_t>(row * static_cast<double>(width) + column);
        if (least < -1e-9 || !(nearness > nearest[at])) continue;
        nearest[at] = nearness;
        const Colour colour = scale.colour(value);
        for (std::size_t k = 0; k < 3; ++k)
          canvas.rgb[3 * at + k] = static_cast<std::uint8_t>(
              colour[k] * (0.35 + 0.65 * std::abs(normal.normalized().z())));
      }
    }
  }
  return canvas;
}

}  // namespace

Canvas surface_views(const Field& field, std::size_t size) {
  constexpr double kEdge = 8;
  const Points& vertices = field.domain.support;
  const Extent extent(vertices);
  std::array<double, 3> lengths{};
  for (std::size_t axis = 0; axis < vertices.dimension; ++axis)
    lengths[axis] = extent.highest[axis] - extent.lowest[axis];
  const auto depth = static_cast<std::size_t>(std::ranges::min_element(lengths) - lengths.begin());
  const std::size_t across = depth == 0 ? 1 : 0;
  const std::size_t up = depth == 2 ? 1 : 2;
  const double zoom = static_cast<double>(size) / std::max(std::ranges::max(lengths), 1e-300);
  std::vector<Canvas> views;
  for (const bool is_behind : {false, true}) {
    std::vector<Vector3d> places;
    for (std::size_t k = 0; k < vertices.size(); ++k) {
      std::array<double, 3> x{};
      for (std::size_t axis = 0; axis < vertices.dimension; ++axis)
        x[axis] = place_of(vertices, k)[axis] - extent.lowest[axis];
      // With the axes right-handed, the eye is on the low side of the second one only.
      places.emplace_back(kEdge + zoom * (is_behind ? lengths[across] - x[across] : x[across]),
                          kEdge + zoom * (lengths[up] - x[up]),
                          zoom * (is_behind == (depth == 1) ? x[depth] : -x[depth]));
    }
    views.push_back(shaded(field, places, static_cast<std::size_t>(2 * kEdge + zoom * lengths[up]),
                           static_cast<std::size_t>(2 * kEdge + zoom * lengths[across])));
    if (lengths[depth] == 0) break;
  }
  return in_a_row(views);
}

}  // namespace wbary::io
