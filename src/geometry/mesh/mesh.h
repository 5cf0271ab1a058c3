// Costs along the edges of a mesh or any other graph, with no matrix of all pairs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "geometry/search.h"

namespace wbary {

struct MeshEdge {
  std::uint32_t from, to;
  double length;
};

/// Vertices and the edges between them. A graph that is no surface has neither places nor faces.
struct Mesh {
  std::size_t size = 0;
  std::vector<MeshEdge> edges{};  ///< They may repeat, and lead both ways.
  Points vertices{};
  Order triangles{};  ///< Three vertices each.

  /// Adds the sides of a polygon of known vertices, and a fan of triangles that covers it.
  void add_face(std::span<const std::uint32_t> corners);
  /// A third of the area of the triangles around each vertex.
  std::vector<double> vertex_areas() const;
};

/// The length of the shortest path between two vertices, or its square.
struct MeshCosts {
  MeshCosts(const Mesh& mesh, bool squared);

  GeometryPtr geometry;  ///< It forbids moves between parts that no path joins.
  Order part_of;         ///< For each vertex, counted from 0.
  std::size_t parts = 0;
};

}  // namespace wbary
