// Meshes as OFF, OBJ and PLY.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "base/refuse.h"
#include "base/text.h"
#include "geometry/sites.h"
#include "io/format.h"
#include "io/library.h"
#include "io/polygon_soup.h"
#include "io/results/colours.h"

namespace wbary::io {
namespace {

std::optional<MeshFormat> mesh_format_of(const Candidate& file) {
  std::string_view name = file.path();
  if (has_suffix(name, ".gz")) name.remove_suffix(3);
  const auto begins = [&](const std::string& word) {
    return file.start.starts_with(word + "\n") || file.start.starts_with(word + "\r");
  };
  if (begins("ply") || has_suffix(name, ".ply")) return MeshFormat::kPly;
  if (begins("OFF") || has_suffix(name, ".off")) return MeshFormat::kOff;
  return has_suffix(name, ".obj") ? std::optional(MeshFormat::kObj) : std::nullopt;
}

#if WBARY_HAS_CGAL
ArrayPtr open_mesh(Candidate& file) {
  const MeshFormat format = mesh_format_of(file).value_or(MeshFormat::kObj);
  PolygonSoup soup =
      read_soup(file.path(), format,
                format == MeshFormat::kPly ? file.stream.read_rest() : read_text(file.path()));
  return mesh_array(file.path(), std::move(soup.vertices), soup.faces, file.options.table.points,
                    format == MeshFormat::kObj ? 1 : 0);
}
#endif

void require_vertices(const std::string& path, const Domain& domain) {
  if (domain.colour ||
      (!domain.free && (domain.support.size() == 0 || domain.support.dimension > 3)) ||
      domain.names.size() > 3)
    refuse("{}: PLY holds values on a mesh or on points in space, and this result has neither",
           path);
}

/// A viewer shows the colours, which are those of the first frame.
std::string ply_text(const std::string& path, const Field& field) {
  if (field.frame_supports.size() > 0)
    refuse("{}: PLY holds one set of points, but each frame has its own", path);
  const Points& vertices = field.domain.support;
  const std::vector<std::uint32_t>& corners = field.domain.triangles;
  const std::size_t count = vertices.size();
  std::string text = fmt::format("ply\nformat ascii 1.0\nelement vertex {}\n", count);
  const auto out = std::back_inserter(text);
  text += "property double x\nproperty double y\nproperty double z\n";
  text += "property uchar red\nproperty uchar green\nproperty uchar blue\nproperty double value\n";
  for (std::size_t frame = 1; frame < field.frames; ++frame)
    fmt::format_to(out, "property double value_{}\n", frame);
  fmt::format_to(out, "element face {}\nproperty list uchar int vertex_indices\nend_header\n",
                 corners.size() / 3);
  const ColourScale scale = surface_scale(ConstValues(field.values).first(count));
  for (std::size_t k = 0; k < count; ++k) {
    std::array<double, 3> place{};
    std::copy_n(place_of(vertices, k), vertices.dimension, place.begin());
    fmt::format_to(out, "{} {:.0f}", fmt::join(place, " "),
                   fmt::join(scale.colour(field.values[k]), " "));
    for (std::size_t at = k; at < field.values.size(); at += count)
      fmt::format_to(out, " {}", field.values[at]);
    text += '\n';
  }
  for (std::size_t k = 0; k < corners.size(); k += 3)
    fmt::format_to(out, "3 {}\n", fmt::join(std::span(corners).subspan(k, 3), " "));
  return text;
}

}  // namespace

Format mesh_format() {
  return {.name = "mesh",
          .evidence = Format::Evidence::kLoose,
          .library = "CGAL",
          .recognizes = [](const Candidate& file) { return mesh_format_of(file).has_value(); },
          .open = WBARY_IF_CGAL(open_mesh),
          .usual = {".off", ".obj", ".ply"},
          .exports = {".ply"},
          .require_fit = require_vertices,
          .encode = ply_text};
}

}  // namespace wbary::io
