// stb_image decodes the pixels. It reads past the end of a file as zeros, so the length is checked
// here.
#include <stb/stb_image.h>

#include <algorithm>
#include <array>

#include "base/refuse.h"
#include "io/image.h"
#include "io/library.h"
#include "io/raw_array.h"

#define STB(NAME) WBARY_FROM(WBARY_LIBSTB, NAME)

namespace wbary::io {
namespace {

template <class T>
T field(std::string_view bytes, std::size_t at) {
  return at + sizeof(T) <= bytes.size() ? read_number<T>(&bytes[at], std::endian::little) : 0;
}

bool is_bmp(const Candidate& file) {
  constexpr std::array<std::uint32_t, 5> kHeaderSizes{12, 40, 56, 108, 124};
  return file.start.starts_with("BM") &&
         std::ranges::count(kHeaderSizes, field<std::uint32_t>(file.start, 14)) > 0;
}

ArrayPtr read_bmp(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const std::string& name = file.path();
  const bool old = field<std::uint32_t>(bytes, 14) == 12;
  const auto length = [&](std::size_t in_old, std::size_t in_new) -> std::size_t {
    return old ? field<std::uint16_t>(bytes, in_old)
               : static_cast<std::size_t>(
                     std::abs(std::int64_t{field<std::int32_t>(bytes, in_new)}));
  };
  const Shape shape{length(20, 22), length(18, 18)};
  if (const auto packing = old ? 0 : field<std::uint32_t>(bytes, 30); packing != 0 && packing != 3)
    refuse("{}: a compressed BMP is not read; convert it with `magick FILE.bmp FILE.png`", name);
  require_plausible(name, shape, bytes.size(), 8);
  Pages pages(file.path(), file.options, shape, 255);
  const std::size_t bits = shape[1] * field<std::uint16_t>(bytes, old ? 24 : 28);
  const std::size_t needed =
      field<std::uint32_t>(bytes, 10) + (shape[0] - 1) * ((bits + 31) / 32 * 4) + (bits + 7) / 8;
  if (needed > bytes.size())
    refuse("{}: the file is truncated: its header claims {} bytes, but it has {}", name, needed,
           bytes.size());
  if (bytes.size() >> 31 > 0)
    refuse("{}: a BMP of over 2 GB is not read; convert it to TIFF", name);
  std::array<int, 3> found{};
  const std::unique_ptr<stbi_uc, void (*)(void*)> pixels(
      STB(stbi_load_from_memory)(reinterpret_cast<const stbi_uc*>(bytes.data()),
                                 static_cast<int>(bytes.size()), &found[1], &found[0], &found[2],
                                 4),
      STB(stbi_image_free));
  if (!pixels || static_cast<std::size_t>(found[0]) != shape[0] ||
      static_cast<std::size_t>(found[1]) != shape[1])
    refuse("{}: the BMP is damaged", name);
  pages.add<stbi_uc>({pixels.get(), 4 * size_of(shape)}, 4);
  return pages.finish();
}

}  // namespace

Format bmp_format() {
  return {.name = "BMP", .recognizes = is_bmp, .open = read_bmp, .binding = {".bmp"}};
}

}  // namespace wbary::io
