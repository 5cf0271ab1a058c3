// A mesh travels as the array of its vertices, which carries the rest along.
#pragma once

#include <cstdint>

#include "problem/array.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// Each lists its corners, counted from 0.
using Faces = std::vector<std::vector<std::int64_t>>;

/// Refuses a corner that is no vertex; the file counts those from `first`. With `as_cloud`, a last
/// column holds each vertex's share of the area, as its mass.
ArrayPtr mesh_array(const std::string& name, Points vertices, const Faces& faces, bool as_cloud,
                    int first = 0);
/// The same from an array of vertices and one of faces, each with a row for one.
ArrayPtr mesh_array(const std::string& name, Array& vertices, Array& faces, bool as_cloud);

/// The mesh that an array carries. Any other array lists edges, as two of `vertices` and a length.
std::shared_ptr<const Mesh> mesh_in(Array& array, std::size_t vertices);

}  // namespace wbary
