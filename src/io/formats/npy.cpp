// NumPy's format: a magic string, a version, the length of a Python dict literal, then numbers.
#include "io/formats/npy.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>
#include <utility>

#include "barycenter/first_support.h"
#include "base/buffer.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "io/format.h"
#include "io/raw_array.h"

namespace wbary::io {
namespace {

constexpr std::size_t kLongestHeader = 1 << 20;

/// The dict from the value of `key` on.
std::string_view after_key(std::string_view dict, std::string_view key, const std::string& name) {
  const std::size_t colon = dict.find(':', dict.find(key));
  const std::string_view rest = colon == std::string_view::npos ? "" : trim(dict.substr(colon + 1));
  if (rest.empty()) refuse("{}: the NumPy header has no '{}'", name, key);
  return rest;
}

Shape parse_shape(std::string_view text, const std::string& name) {
  const std::size_t close = text.find(')');
  if (text[0] != '(' || close == std::string_view::npos)
    refuse("{}: the NumPy header's shape is malformed", name);
  Shape shape;
  for (std::string_view item : split(text.substr(1, close - 1), ',')) {
    if (item.empty()) continue;
    if (item.ends_with('L')) item.remove_suffix(1);  // Python 2 wrote long integers so.
    const auto length = parse_integer(item);
    if (!length || *length < 0)
      refuse("{}: the NumPy header's shape has the impossible length {}", name, excerpt(item));
    shape.push_back(static_cast<std::size_t>(*length));
  }
  return shape;
}

void parse_type(std::string_view text, RawLayout& layout, const std::string& name) {
  if (text[0] == '[') refuse("{}: it is a structured array; save a plain array of numbers", name);
  const std::string_view type = text.substr(1, text.find(text[0], 1) - 1);
  const auto bytes = type.size() > 2 ? parse_integer(type.substr(2)) : std::nullopt;
  if (!bytes || std::string_view("fiub").find(type[1]) == std::string_view::npos) {
    const bool complex = type.size() > 1 && type[1] == 'c';
    refuse("{}: its dtype {} holds {}, not real numbers", name, excerpt(type),
           complex ? "complex numbers" : "objects, text or dates");
  }
  layout.order = type[0] == '>'   ? std::endian::big
                 : type[0] == '<' ? std::endian::little
                                  : std::endian::native;
  layout.kind = type[1];
  layout.bytes = static_cast<std::size_t>(*bytes);
}

/// The file has no place for masses, so its points must have equal ones.
Points even_sample(const Field& field, std::size_t count) {
  if (field.is_sample() && field.values.size() == count) return field.domain.support;
  PointCloud cloud{field.domain.support, field.values};
  normalize_measure(cloud.masses, "the barycenter");
  return resampled(cloud, count).points;
}

std::string npy_bytes(const std::string& /*path*/, const Field& field) {
  Shape shape = field.domain.shape;
  Points draws;
  if (field.domain.free) {
    shape.push_back(field.domain.support.dimension);
    if (field.frames == 0) draws = even_sample(field, shape[0]);
    for (std::size_t frame = 0; frame < field.frames; ++frame) {
      const Points one = field.has_frame(frame)
                             ? even_sample(field.frame(frame), shape[0])
                             : Points{shape[1], std::vector<double>(size_of(shape), std::nan(""))};
      draws.coordinates.insert(draws.coordinates.end(), one.coordinates.begin(),
                               one.coordinates.end());
    }
  }
  const Shape leading = field.slices.keys.empty() ? Shape{field.frames} : field.slices.shape();
  if (field.frames > 0) shape.insert(shape.begin(), leading.begin(), leading.end());
  const ConstValues values = field.domain.free ? draws.coordinates : field.values;
  std::string dict =
      fmt::format("{{'descr': '{}f8', 'fortran_order': False, 'shape': ({},), }}",
                  std::endian::native == std::endian::little ? '<' : '>', fmt::join(shape, ", "));
  dict.resize((dict.size() + 11 + 63) / 64 * 64 - 11, ' ');
  dict += '\n';
  std::string bytes("\x93NUMPY\x01\x00", 8);
  bytes += {static_cast<char>(dict.size() % 256), static_cast<char>(dict.size() / 256)};
  return bytes.append(dict).append(reinterpret_cast<const char*>(values.data()),
                                   values.size_bytes());
}

}  // namespace

ArrayPtr open_npy(ByteStream stream) {
  const std::string name = stream.name();
  std::string start(12, '\0');
  stream.read(start);
  if (!start.starts_with("\x93NUMPY")) refuse("{}: it does not begin as a NumPy array does", name);
  if (start[6] < 1 || start[6] > 3)
    refuse("{}: NumPy format version {} is unknown", name, static_cast<int>(start[6]));
  const bool wide = start[6] > 1;
  const std::size_t length = wide ? read_number<std::uint32_t>(&start[8], std::endian::little)
                                  : read_number<std::uint16_t>(&start[8], std::endian::little);
  if (length > kLongestHeader)
    refuse("{}: the NumPy header claims an absurd length of {} bytes", name, length);
  std::string dict(length, '\0');
  stream.seek(wide ? 12 : 10);
  stream.read(dict);

  RawLayout layout;
  layout.offset = (wide ? 12 : 10) + length;
  parse_type(after_key(dict, "descr", name), layout, name);
  const std::string_view order = after_key(dict, "fortran_order", name);
  layout.column_major = order.starts_with("True");
  if (!layout.column_major && !order.starts_with("False"))
    refuse("{}: the NumPy header's fortran_order is malformed", name);
  return open_raw(std::move(stream), {name, parse_shape(after_key(dict, "shape", name), name)},
                  layout);
}

Format npy_format() {
  return {.name = "NumPy",
          .recognizes = [](const Candidate& file) { return file.start.starts_with("\x93NUMPY"); },
          .open = [](Candidate& file) { return open_npy(std::move(file.stream)); },
          .binding = {".npy"},
          .exports = {".npy"},
          .encode = npy_bytes};
}

}  // namespace wbary::io
