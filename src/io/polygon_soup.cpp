#include "io/polygon_soup.h"

#define CGAL_NO_GMP 1
#define CGAL_DISABLE_GMP 1
#include <CGAL/Simple_cartesian.h>
// These need a kernel to be known.
#include <CGAL/IO/OBJ.h>
#include <CGAL/IO/OFF.h>
#include <CGAL/IO/PLY.h>

#include <algorithm>
#include <sstream>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

/// Its reader makes room for what the header claims before it reads any of that.
void require_credible_off(const std::string& name, const std::string& content) {
  std::istringstream stream(content);
  const CGAL::File_scanner_OFF header(stream, false);
  if (!stream)
    refuse(
        "{}: it does not begin as an OFF file does, with the numbers of vertices, faces and edges",
        name);
  if (std::max(header.size_of_vertices(), header.size_of_facets()) > content.size() / 4)
    refuse("{}: it is too short for the {} vertices and {} faces that it claims", name,
           header.size_of_vertices(), header.size_of_facets());
}

/// Its reader adds a property to the last element, even if there is none.
void require_credible_ply(const std::string& name, const std::string& content) {
  std::istringstream stream(content);
  for (std::string line; std::getline(stream, line);) {
    std::string keyword;
    std::istringstream(line) >> keyword;
    if (keyword == "element") return;
    if (keyword == "property") refuse("{}: its header has a property before any element", name);
  }
}

}  // namespace

PolygonSoup read_soup(const std::string& name, MeshFormat format, std::string content) {
  if (format != MeshFormat::kPly) std::ranges::replace(content, '\t', ' ');
  if (format != MeshFormat::kPly || content.find("format ascii") < 20) content += "\n\n";
  if (format == MeshFormat::kOff) require_credible_off(name, content);
  if (format == MeshFormat::kPly) require_credible_ply(name, content);
  std::istringstream stream(content);
  std::vector<CGAL::Simple_cartesian<double>::Point_3> points;
  PolygonSoup soup{{3}, {}};
  bool is_read = false;
  try {
    const auto quiet = CGAL::parameters::verbose(false);
    is_read =
        format == MeshFormat::kOff ? CGAL::IO::read_OFF(stream, points, soup.faces, quiet)
        : format == MeshFormat::kPly
            ? CGAL::IO::read_PLY(stream, points, soup.faces, quiet)
            // Its other complaints are of no faces or bad corners, which get messages of their own.
            : CGAL::IO::read_OBJ(stream, points, soup.faces, quiet) || stream.eof();
  } catch (const std::exception&) {
    is_read = false;
  }
  if (!is_read) {
    stream.clear();
    const auto stop = static_cast<std::size_t>(std::max<std::streamoff>(stream.tellg(), 1));
    const std::string_view read = std::string_view(content).substr(0, stop - 1);
    if (format == MeshFormat::kPly && content.find("format binary") < 20)
      refuse("{}: the mesh is damaged or truncated at byte {}", name, stop);
    if (stop + 1 >= content.size()) refuse("{}: the mesh ends too soon", name);
    refuse("{}: line {} is no vertex, and no face of the {} vertices: {}", name,
           1 + std::ranges::count(read, '\n'), points.size(),
           excerpt(trim(read.substr(read.rfind('\n') + 1))));
  }
  for (const auto& point : points)
    soup.vertices.coordinates.insert(soup.vertices.coordinates.end(),
                                     {point.x(), point.y(), point.z()});
  return soup;
}

}  // namespace wbary::io
