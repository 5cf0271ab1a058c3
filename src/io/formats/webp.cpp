
#include "base/refuse.h"
#include "io/image.h"
#include "io/library.h"
#include "io/raw_array.h"

#if WBARY_HAS_WEBP
#include <webp/decode.h>
#endif

#define WEBP(NAME) WBARY_FROM_WEBP(NAME)

namespace wbary::io {
namespace {

#if WBARY_HAS_WEBP

/// The content of the first RIFF chunk of that name, if any.
std::optional<std::string_view> chunk_of(std::string_view file, std::string_view name) {
  for (std::size_t at = 12; at + 8 <= file.size();) {
    const std::size_t size = read_number<std::uint32_t>(&file[at + 4], std::endian::little);
    if (file.substr(at, 4) == name) return file.substr(at + 8, size);
    at += 8 + size + size % 2;
  }
  return std::nullopt;
}

ArrayPtr read_webp(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const auto* data = reinterpret_cast<const std::uint8_t*>(bytes.data());
  if (chunk_of(bytes, "ANIM"))
    refuse("{}: an animated WebP is not read; convert it with `magick FILE.webp FILE.gif`",
           file.path());
  int width = 0;
  int height = 0;
  if (WEBP(WebPGetInfo)(data, bytes.size(), &width, &height) == 0)
    refuse("{}: the WebP is damaged", file.path());
  const Shape shape{static_cast<std::size_t>(height), static_cast<std::size_t>(width)};
  require_plausible(file.path(), shape, bytes.size(), 1 << 16);
  std::vector<std::uint8_t> pixels(4 * size_of(shape));
  if (WEBP(WebPDecodeRGBAInto)(data, bytes.size(), pixels.data(), pixels.size(), 4 * width) ==
      nullptr)
    refuse("{}: the WebP is damaged or truncated", file.path());
  Pages pages(file.path(), file.options, shape, 255);
  pages.add<std::uint8_t>(pixels, 4);
  return pages.finish(exif_orientation(chunk_of(bytes, "EXIF").value_or(""), file.path()));
}

#endif

}  // namespace

Format webp_format() {
  return {.name = "WebP",
          .library = "webp",
          .recognizes =
              [](const Candidate& file) {
                return file.start.starts_with("RIFF") && file.start.find("WEBP") == 8;
              },
          .open = WBARY_IF_WEBP(read_webp),
          .binding = {".webp"}};
}

}  // namespace wbary::io
