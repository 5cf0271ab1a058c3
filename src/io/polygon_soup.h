// CGAL's readers of meshes, which keep the order of the vertices and accept any faces.
#pragma once

#include "problem/mesh_array.h"

namespace wbary::io {

enum class MeshFormat { kOff, kObj, kPly };

struct PolygonSoup {
  Points vertices;
  Faces faces;  ///< Their corners are yet to be checked.
};

/// `name` is for messages.
PolygonSoup read_soup(const std::string& name, MeshFormat format, std::string content);

}  // namespace wbary::io
