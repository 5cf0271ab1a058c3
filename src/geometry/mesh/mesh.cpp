#include "geometry/mesh/mesh.h"

#include <array>
#include <cmath>

namespace wbary {

void Mesh::add_face(std::span<const std::uint32_t> corners) {
  for (std::size_t k = 0; k < corners.size(); ++k) {
    const std::uint32_t from = corners[k];
    const std::uint32_t to = corners[(k + 1) % corners.size()];
    edges.push_back({from, to,
                     GroundMetric{Metric::kEuclidean}.cost(
                         place_of(vertices, from), place_of(vertices, to), vertices.dimension)});
    if (k > 0 && k + 1 < corners.size()) triangles.insert(triangles.end(), {corners[0], from, to});
  }
}

std::vector<double> Mesh::vertex_areas() const {
  std::vector<double> areas(size);
  for (std::size_t first = 0; first < triangles.size(); first += 3) {
    const double* origin = place_of(vertices, triangles[first]);
    std::array<double, 3> products{};  // Of the two sides that leave that corner.
    for (std::size_t axis = 0; axis < vertices.dimension; ++axis) {
      const double u = place_of(vertices, triangles[first + 1])[axis] - origin[axis];
      const double v = place_of(vertices, triangles[first + 2])[axis] - origin[axis];
      products = {products[0] + u * u, products[1] + v * v, products[2] + u * v};
    }
    const double area =
        std::sqrt(std::max(products[0] * products[1] - products[2] * products[2], 0.0)) / 2;
    for (std::size_t k = first; k < first + 3; ++k) areas[triangles[k]] += area / 3;
  }
  return areas;
}

}  // namespace wbary
