// GIFTI, which holds surfaces and values on their vertices as arrays within XML.
#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <bit>
#include <boost/beast/core/detail/base64.hpp>
#include <cstring>
#include <sstream>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"
#include "io/library.h"
#include "problem/mesh_array.h"

#if WBARY_HAS_PUGIXML
#include <pugixml.hpp>
#endif

namespace wbary::io {
namespace {

namespace base64 = boost::beast::detail::base64;

#if WBARY_HAS_PUGIXML
struct GiftiArray {
  std::string_view says(const char* attribute) const { return node.attribute(attribute).value(); }

  Shape shape() const {
    Shape found;
    for (unsigned axis = 0; axis < std::min(node.attribute("Dimensionality").as_uint(), 6U); ++axis)
      found.push_back(node.attribute(fmt::format("Dim{}", axis).c_str()).as_uint());
    while (found.size() > 1 && found.back() == 1) found.pop_back();
    if (found.empty() || found.size() > 2 || size_of(found) == 0)
      refuse("{} has shape {}, which is none of values, vertices or faces", name, to_text(found));
    require_memory(24 * static_cast<double>(size_of(found)), name);
    return found;
  }

  std::string bytes(std::size_t count) const {
    std::string text = node.child_value("Data");
    std::erase_if(text, [](char letter) { return letter <= ' '; });
    std::string packed(base64::decoded_size(text.size()) + 3, '\0');
    packed.resize(base64::decode(packed.data(), text.data(), text.size()).first);
    if (says("Encoding") == "Base64Binary") return packed;
    if (says("Encoding") != "GZipBase64Binary")
      refuse("{} has the encoding {}, which wbary does not read; save it again with nibabel", name,
             excerpt(says("Encoding")));
    std::string plain(std::min(count, 1100 * packed.size()), '\0');  // No stream inflates further.
    uLongf length = plain.size();
    if (uncompress(reinterpret_cast<Bytef*>(plain.data()), &length,
                   reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK)
      refuse("{}: its packed data is damaged", name);
    plain.resize(length);
    return plain;
  }

  template <class Number>
  std::vector<double> values_of(std::size_t count) const {
    std::string raw = bytes(count * sizeof(Number));
    std::vector<double> values(raw.size() / sizeof(Number));
    for (std::size_t k = 0; k < values.size(); ++k) {
      char* own = &raw[k * sizeof(Number)];
      if ((says("Endian") == "BigEndian") != (std::endian::native == std::endian::big))
        std::reverse(own, own + sizeof(Number));
      Number number;
      std::memcpy(&number, own, sizeof number);
      values[k] = number;
    }
    return values;
  }

  ArrayPtr read() const {
    const Shape extent = shape();
    const std::size_t count = size_of(extent);
    const std::string_view type = says("DataType");
    std::vector<double> values;
    if (says("Encoding") == "ASCII") {
      std::istringstream words(node.child_value("Data"));
      for (std::string word; words >> word;) {
        const std::optional<double> value = parse_real(word);
        if (!value) refuse("{}: {} is not a number", name, excerpt(word));
        values.push_back(*value);
      }
    } else if (type == "NIFTI_TYPE_FLOAT32" || type == "NIFTI_TYPE_FLOAT64") {
      values = type.ends_with("32") ? values_of<float>(count) : values_of<double>(count);
    } else if (type == "NIFTI_TYPE_INT32" || type == "NIFTI_TYPE_UINT8") {
      values =
          type.ends_with("32") ? values_of<std::int32_t>(count) : values_of<std::uint8_t>(count);
    } else {
      refuse("{} has the type {}, which GIFTI does not allow", name, excerpt(type));
    }
    if (values.size() != count)
      refuse("{} has {} values, but its shape is {}", name, values.size(), to_text(extent));
    if (says("ArrayIndexingOrder") == "ColumnMajorOrder") values = to_row_major(values, extent);
    return array_in_memory({name, extent}, std::move(values));
  }

  pugi::xml_node node;
  std::string name;
};

/// Values count before a surface that comes with them, unless a surface is what is wanted.
ArrayPtr open_gifti(Candidate& file) {
  std::string text = file.stream.read_rest();
  pugi::xml_document document;
  if (const pugi::xml_parse_result parsed = document.load_buffer_inplace(text.data(), text.size());
      !parsed)
    refuse("{}: its XML is damaged at byte {}: {}", file.path(), parsed.offset,
           parsed.description());
  std::optional<GiftiArray> vertices;
  std::optional<GiftiArray> faces;
  std::vector<GiftiArray> maps;
  std::size_t number = 0;
  for (const pugi::xml_node node : document.child("GIFTI").children("DataArray")) {
    const GiftiArray array{node, fmt::format("{}: array {}", file.path(), number++)};
    const std::string_view intent = array.says("Intent");
    if (intent == "NIFTI_INTENT_NODE_INDEX")
      refuse("{}: it lists only some vertices; save it with a value for each", file.path());
    (intent == "NIFTI_INTENT_POINTSET"   ? vertices.emplace()
     : intent == "NIFTI_INTENT_TRIANGLE" ? faces.emplace()
                                         : maps.emplace_back()) = array;
  }
  const TableOptions& wanted = file.options.table;
  if (vertices && (maps.empty() || wanted.may_count)) {
    const ArrayPtr places = vertices->read();
    return faces ? mesh_array(file.path(), *places, *faces->read(), wanted.points)
                 : mesh_array(file.path(), {places->info().shape.back(), places->read_all()}, {},
                              wanted.points);
  }
  if (maps.empty()) refuse("{}: it holds neither values nor vertices", file.path());
  ArrayInfo info{file.path(), maps[0].shape(), ArrayInfo::Kind::kMeasure};
  std::vector<double> values;
  for (const GiftiArray& map : maps) {
    if (map.shape() != info.shape || (maps.size() > 1 && info.shape.size() > 1))
      refuse("{} has shape {}, but several arrays must be vectors of one length", map.name,
             to_text(map.shape()));
    std::ranges::copy(map.read()->read_all(), std::back_inserter(values));
  }
  if (info.shape.size() > 1) info.kind = ArrayInfo::Kind::kSeries;
  if (maps.size() > 1) info = {file.path(), {maps.size(), info.shape[0]}, ArrayInfo::Kind::kStack};
  return array_in_memory(std::move(info), std::move(values));
}
#endif

void require_vector(const std::string& path, const Domain& domain) {
  if (domain.shape.size() != 1 || domain.free)
    refuse("{}: GIFTI holds one value for each vertex of a mesh, and this result has none", path);
}

std::string gifti_text(const std::string& /*path*/, const Field& field) {
  const std::size_t count = field.domain.shape[0];
  std::string text = fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<GIFTI Version=\"1.0\" "
      "NumberOfDataArrays=\"{}\">\n",
      field.values.size() / count);
  for (std::size_t first = 0; first < field.values.size(); first += count) {
    const std::vector<float> singles(&field.values[first], &field.values[first] + count);
    std::string data(base64::encoded_size(count * sizeof(float)), '\0');
    base64::encode(data.data(), singles.data(), count * sizeof(float));
    text += fmt::format(
        R"(<DataArray Intent="NIFTI_INTENT_NONE" DataType="NIFTI_TYPE_FLOAT32" )"
        R"(ArrayIndexingOrder="RowMajorOrder" Dimensionality="1" Dim0="{}" Encoding="Base64Binary" )"
        R"(Endian="{}Endian" ExternalFileName="" ExternalFileOffset=""><Data>{}</Data></DataArray>)"
        "\n",
        count, std::endian::native == std::endian::big ? "Big" : "Little", data);
  }
  return text + "</GIFTI>\n";
}

}  // namespace

Format gifti_format() {
  return {.name = "GIFTI",
          .library = "pugixml",
          .recognizes =
              [](const Candidate& file) {
                return file.start.find("<GIFTI") < 300 || file.start.find("<!DOCTYPE GIFTI") < 300;
              },
          .open = WBARY_IF_PUGIXML(open_gifti),
          .binding = {".gii"},
          .exports = {".gii"},
          .require_fit = require_vector,
          .encode = gifti_text};
}

}  // namespace wbary::io
