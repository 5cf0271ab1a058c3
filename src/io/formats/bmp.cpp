// Uncompressed BMP. No library for it is on both Debian and conda-forge.
#include <algorithm>
#include <array>
#include <bit>

#include "base/refuse.h"
#include "io/image.h"
#include "io/raw_array.h"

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

struct BmpHeader {
  explicit BmpHeader(std::string_view bytes)
      : size(field<std::uint32_t>(bytes, 14)),
        columns(is_old() ? field<std::uint16_t>(bytes, 18) : field<std::int32_t>(bytes, 18)),
        rows(is_old() ? field<std::uint16_t>(bytes, 20) : field<std::int32_t>(bytes, 22)),
        bits(field<std::uint16_t>(bytes, is_old() ? 24 : 28)),
        packing(is_old() ? 0 : field<std::uint32_t>(bytes, 30)) {
    if (bits == 16) masks = {0x7c00, 0x3e0, 0x1f, 0};
    if (bits == 32) masks[3] = 0xff000000;
    for (std::size_t k = 0; k < 4 && packing == kMasked; ++k)
      masks[k] = k < 3 || size > 40 ? field<std::uint32_t>(bytes, 54 + 4 * k) : 0;
  }
  bool is_old() const { return size == 12; }

  static constexpr std::uint32_t kMasked = 3;
  std::size_t size;
  std::int64_t columns, rows;  ///< The top row comes last, unless `rows` is negative.
  std::size_t bits;
  std::uint32_t packing;
  std::array<std::uint32_t, 4> masks{0xff0000, 0xff00, 0xff, 0};  ///< Red, green, blue and alpha.
};

/// The bits of a pixel, or those of its entry in the palette.
std::uint32_t pixel_at(std::string_view bytes, const BmpHeader& header, std::size_t row_start,
                       std::size_t column) {
  std::size_t at = row_start + column * header.bits / 8;
  if (header.bits <= 8) {
    const std::size_t shift = 8 - header.bits - column * header.bits % 8;
    const std::size_t index = field<std::uint8_t>(bytes, at) >> shift & ((1U << header.bits) - 1);
    at = 14 + header.size + index * (header.is_old() ? 3 : 4);
  }
  std::uint32_t pixel = 0;
  for (std::size_t k = header.bits <= 8 ? 3 : header.bits / 8; k-- > 0;)
    pixel = pixel << 8 | field<std::uint8_t>(bytes, at + k);
  return pixel;
}

ArrayPtr read_bmp(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const std::string& name = file.path();
  const BmpHeader header(bytes);
  if (header.packing != 0 && header.packing != BmpHeader::kMasked)
    refuse("{}: a compressed BMP is not read; convert it with `magick FILE.bmp FILE.png`", name);
  if (header.columns < 0 || header.bits > 32 ||
      !(std::has_single_bit(header.bits) || header.bits == 24))
    refuse("{}: the BMP is damaged", name);
  const Shape shape{static_cast<std::size_t>(std::abs(header.rows)),
                    static_cast<std::size_t>(header.columns)};
  require_plausible(name, shape, bytes.size(), 8);
  Pages pages(name, file.options, shape, 255);
  const std::size_t first = field<std::uint32_t>(bytes, 10);
  const std::size_t stride = (shape[1] * header.bits + 31) / 32 * 4;
  const std::size_t needed = first + (shape[0] - 1) * stride + (shape[1] * header.bits + 7) / 8;
  if (needed > bytes.size())
    refuse("{}: the file is truncated: its header claims {} bytes, but it has {}", name, needed,
           bytes.size());

  std::vector<std::uint8_t> samples;
  bool has_alpha = false;
  for (std::size_t row = 0; row < shape[0]; ++row) {
    const std::size_t start = first + (header.rows < 0 ? row : shape[0] - 1 - row) * stride;
    for (std::size_t column = 0; column < shape[1]; ++column) {
      const std::uint32_t pixel = pixel_at(bytes, header, start, column);
      for (const std::uint64_t mask : header.masks)
        samples.push_back(
            static_cast<std::uint8_t>(mask == 0 ? 0 : ((pixel & mask) * 255 + mask / 2) / mask));
      has_alpha = has_alpha || samples.back() > 0;
    }
  }
  // Most writers leave the fourth byte at 0, and mean an opaque picture.
  for (std::size_t k = 3; k < samples.size() && !has_alpha; k += 4) samples[k] = 255;
  pages.add<std::uint8_t>(samples, 4);
  return pages.finish();
}

}  // namespace

Format bmp_format() {
  return {.name = "BMP", .recognizes = is_bmp, .open = read_bmp, .binding = {".bmp"}};
}

}  // namespace wbary::io
