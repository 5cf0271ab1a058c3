#include "problem/mesh_array.h"

#include <cmath>

#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/mesh/mesh.h"
#include "problem/measure.h"

namespace wbary {

ArrayPtr mesh_array(const std::string& name, Points vertices, const Faces& faces, bool as_cloud,
                    int first) {
  const std::size_t count = vertices.size();
  const std::size_t dimension = vertices.dimension;
  if (count == 0) refuse("{}: the mesh has no vertices", name);
  auto mesh = std::make_shared<Mesh>(
      Mesh{count, {}, as_points(name, {count, dimension}, std::move(vertices.coordinates))});
  for (std::size_t face = 0; face < faces.size(); ++face) {
    for (const std::int64_t corner : faces[face]) {
      if (corner < 0 || std::cmp_greater_equal(corner, count))
        refuse("{}: face {} has vertex {}, but the vertices are numbered {} to {}", name,
               face + first, corner + first, first, count - 1 + first);
    }
    if (faces[face].size() < 3)
      refuse("{}: face {} has fewer than three vertices", name, face + first);
    mesh->add_face(Order(faces[face].begin(), faces[face].end()));
  }
  ArrayInfo info{name, {count, dimension}, ArrayInfo::Kind::kMeasure};
  info.mesh = mesh;
  if (!as_cloud || faces.empty())
    return array_in_memory(std::move(info), mesh->vertices.coordinates);

  const std::vector<double> areas = mesh->vertex_areas();
  if (vec::sum(areas) == 0) refuse("{}: its faces have no area", name);
  std::vector<double> rows;
  for (std::size_t k = 0; k < count; ++k) {
    rows.insert(rows.end(), place_of(mesh->vertices, k), place_of(mesh->vertices, k + 1));
    rows.push_back(areas[k]);
  }
  const Order axes = all_of(info.shape[1]++);
  info.chosen = ColumnChoice{{axes.begin(), axes.end()}, dimension};
  info.notes.emplace_back("each vertex has its share of the area as its mass");
  return array_in_memory(std::move(info), std::move(rows));
}

ArrayPtr mesh_array(const std::string& name, Array& vertices, Array& faces, bool as_cloud) {
  const Shape& shape = faces.info().shape;
  if (shape.size() != 2 || vertices.info().shape.size() != 2)
    refuse("{}: vertices and faces need one row each, but they have the shapes {} and {}", name,
           to_text(vertices.info().shape), to_text(shape));
  const std::vector<double> corners = faces.read_all();
  Faces listed(shape[0]);
  for (std::size_t k = 0; k < corners.size(); ++k) {
    if (!(std::abs(corners[k]) < 1e15 && corners[k] == std::floor(corners[k])))
      refuse("{}: face {} has vertex {}, which is no whole number", name, k / shape[1], corners[k]);
    listed[k / shape[1]].push_back(static_cast<std::int64_t>(corners[k]));
  }
  return mesh_array(name, {vertices.info().shape[1], vertices.read_all()}, listed, as_cloud);
}

std::shared_ptr<const Mesh> mesh_in(Array& array, std::size_t vertices) {
  const ArrayInfo& info = array.info();
  if (info.mesh && info.mesh->edges.empty())
    refuse("{}: it has no faces; for mere points use ‹support›", info.name);
  if (info.mesh) return info.mesh;
  if (info.shape.size() != 2 || info.shape[1] != 3)
    refuse(
        "{}: it is no mesh, and a table of edges needs three columns: two vertices and a length; "
        "it has shape {}",
        info.name, to_text(info.shape));
  auto mesh = std::make_shared<Mesh>(Mesh{vertices});
  const std::vector<double> rows = array.read_all();
  for (std::size_t edge = 0; edge < info.shape[0]; ++edge) {
    const ConstValues row = ConstValues(rows).subspan(3 * edge, 3);
    for (const double end : row.first(2)) {
      if (!(end >= 0 && end < static_cast<double>(vertices) && end == std::floor(end)))
        refuse(
            "{}: edge {} has vertex {}, but the measures' {} values are those of vertices 0 to {}",
            info.name, edge, end, vertices, vertices - 1);
    }
    if (!(row[2] >= 0 && row[2] < 1e100))
      refuse("{}: edge {} has length {}; it must be finite and not negative", info.name, edge,
             row[2]);
    mesh->edges.push_back(
        {static_cast<std::uint32_t>(row[0]), static_cast<std::uint32_t>(row[1]), row[2]});
  }
  return mesh;
}

}  // namespace wbary
