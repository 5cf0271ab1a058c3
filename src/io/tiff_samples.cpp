#include "io/tiff_samples.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"
#include "io/image.h"

namespace wbary::io {
namespace {

/// GDAL's mark for a cell without data.
std::optional<double> gdal_gap(const TiffFile& tiff) {
  constexpr ttag_t kNoData = 42113;
  return parse_real(trim(tiff.text(kNoData)));
}

void decode_row(const TiffPage& page, const char* bytes, Values out, const std::string& name) {
  if (page.bits % 8 == 0) return decode_numbers(page.layout, bytes, out, name);
  for (std::size_t k = 0; k < out.size(); ++k) {
    out[k] = 0;
    for (std::size_t bit = k * page.bits; bit < (k + 1) * page.bits; ++bit)
      out[k] = 2 * out[k] + (static_cast<unsigned char>(bytes[bit / 8]) >> (7 - bit % 8) & 1);
  }
}

std::vector<double> read_converted(const TiffFile& tiff, const TiffPage& page) {
  std::vector<std::uint32_t> pixels(size_of(page.shape));
  tiff.check(WBARY_TIFF(TIFFReadRGBAImageOriented)(tiff, static_cast<std::uint32_t>(page.shape[1]),
                                                   static_cast<std::uint32_t>(page.shape[0]),
                                                   pixels.data(), page.orientation, 1) != 0);
  std::vector<double> samples;
  samples.reserve(4 * pixels.size());
  for (const std::uint32_t pixel : pixels) {
    for (const int shift : {0, 8, 16, 24}) samples.push_back(pixel >> shift & 255);
  }
  return samples;
}

/// Old writers fill only the low byte of a table's entries.
std::vector<double> through_palette(const TiffFile& tiff, const TiffPage& page,
                                    ConstValues indices) {
  std::array<std::uint16_t*, 3> tables{};
  tiff.check(
      WBARY_TIFF(TIFFGetField)(tiff, TIFFTAG_COLORMAP, tables.data(), &tables[1], &tables[2]) != 0);
  const bool is_wide = std::ranges::any_of(tables, [&](const std::uint16_t* table) {
    return *std::max_element(table, table + (std::size_t{1} << page.bits)) > 255;
  });
  const int shift = is_wide && page.bits <= 8 ? 8 : 0;
  const double factor = !is_wide && page.bits > 8 ? 257 : 1;
  std::vector<double> samples;
  samples.reserve(3 * indices.size());
  for (const double index : indices) {
    for (const std::uint16_t* table : tables)
      samples.push_back(factor * (table[static_cast<std::size_t>(index)] >> shift));
  }
  return samples;
}

}  // namespace

TiffPage::TiffPage(const TiffFile& tiff, bool raw_values)
    : shape{tiff.get<std::uint32_t>(TIFFTAG_IMAGELENGTH),
            tiff.get<std::uint32_t>(TIFFTAG_IMAGEWIDTH)},
      channels(tiff.get<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL)),
      bits(tiff.get<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)),
      tones(tiff.get<std::uint16_t>(TIFFTAG_PHOTOMETRIC)),
      orientation(tiff.get<std::uint16_t>(TIFFTAG_ORIENTATION)),
      is_planar(tiff.get<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE),
      gap(gdal_gap(tiff)) {
  if (raw_values && bits >= 8 && (tones == PHOTOMETRIC_PALETTE || tones == PHOTOMETRIC_MINISWHITE))
    tones = PHOTOMETRIC_MINISBLACK;
  const int kind = tiff.get<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
  layout = {kind == SAMPLEFORMAT_IEEEFP ? 'f'
            : kind == SAMPLEFORMAT_INT  ? 'i'
            : kind <= SAMPLEFORMAT_VOID ? 'u'
                                        : 'c',
            bits / 8, std::endian::native};
  const bool indexed =
      tones == PHOTOMETRIC_PALETTE && channels == 1 && bits <= 16 && layout.kind == 'u';
  plain = bits > 0 && (indexed || (tones <= PHOTOMETRIC_RGB && bits % 8 == 0));
  if (!plain || layout.kind == 'u')
    white = !plain || bits <= 8 ? 255
            : indexed           ? 65535
                                : std::ldexp(1.0, static_cast<int>(bits)) - 1;
  std::uint16_t count = 0;
  std::uint16_t* kinds = nullptr;
  WBARY_TIFF(TIFFGetFieldDefaulted)(tiff, TIFFTAG_EXTRASAMPLES, &count, &kinds);
  alpha = count == 1 ? kinds[0] : EXTRASAMPLE_UNSPECIFIED;
  // Its text has more digits than the data, and may round beyond the largest float.
  if (gap && layout.kind == 'f' && bits == 32 && std::isfinite(*gap))
    gap = static_cast<float>(std::clamp<double>(*gap, -FLT_MAX, FLT_MAX));
}

/// A strip is a tile as wide as the page.
std::vector<double> read_samples(const TiffFile& tiff, const TiffPage& page,
                                 const std::string& name) {
  const std::size_t height = page.shape[0];
  const std::size_t width = page.shape[1];
  const bool tiled = WBARY_TIFF(TIFFIsTiled)(tiff) != 0;
  const Shape tile{
      tiled ? tiff.get<std::uint32_t>(TIFFTAG_TILELENGTH)
            : std::min<std::size_t>(tiff.get<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), height),
      tiled ? tiff.get<std::uint32_t>(TIFFTAG_TILEWIDTH) : width};
  tiff.check(tile[0] > 0 && tile[1] > 0);
  require_plausible(name, tile, tiff.size(), kTiffPixelsPerByte);
  const std::size_t together = page.is_planar ? 1 : page.channels;
  const std::size_t stride = (tile[1] * together * page.bits + 7) / 8;
  std::vector<double> line(tile[1] * together);
  decode_row(page, nullptr, {}, name);
  std::string bytes(tile[0] * stride, '\0');
  std::vector<double> samples;
  std::uint32_t number = 0;
  for (std::size_t plane = 0; plane < page.channels; plane += together) {
    for (std::size_t top = 0; top < height; top += tile[0]) {
      for (std::size_t left = 0; left < width; left += tile[1]) {
        const std::size_t rows = std::min(tile[0], height - top);
        const auto read =
            tiled ? WBARY_TIFF(TIFFReadEncodedTile) : WBARY_TIFF(TIFFReadEncodedStrip);
        tiff.check(read(tiff, number++, bytes.data(), static_cast<tmsize_t>(bytes.size())) >=
                   static_cast<tmsize_t>(rows * stride));
        samples.resize(std::max(samples.size(), (top + rows) * width * page.channels));
        for (std::size_t row = 0; row < rows; ++row) {
          decode_row(page, &bytes[row * stride], line, name);
          for (std::size_t k = 0; k < std::min(tile[1], width - left) * together; ++k)
            samples[((top + row) * width + left + k / together) * page.channels + plane +
                    k % together] = line[k];
        }
      }
    }
  }
  return samples;
}

TiffPixels read_pixels(const TiffFile& tiff, const TiffPage& page, const std::string& name) {
  const std::size_t tones = page.tones == PHOTOMETRIC_RGB ? 3 : 1;
  const bool padded = tones == 3 && page.channels == 4;
  if (page.plain && page.channels != tones + (page.alpha != EXTRASAMPLE_UNSPECIFIED ? 1 : 0) &&
      !padded)
    refuse("{}: its pixels have {} bands that are not colours; save one band a page", name,
           page.channels);
  TiffPixels pixels{page.plain ? read_samples(tiff, page, name) : read_converted(tiff, page),
                    page.plain ? page.channels : 4, std::vector<bool>(size_of(page.shape))};
  auto& [samples, channels, gaps] = pixels;
  const double white = page.white.value_or(1);
  const bool premultiplied = !page.plain || page.alpha == EXTRASAMPLE_ASSOCALPHA;
  for (std::size_t first = 0; first < samples.size(); first += channels) {
    if (page.gap)
      gaps[first / channels] = std::count(&samples[first], &samples[first] + tones, *page.gap) ==
                               static_cast<std::ptrdiff_t>(tones);
    double& last = samples[first + channels - 1];
    if (page.plain && padded && page.alpha == EXTRASAMPLE_UNSPECIFIED) last = white;
    for (std::size_t k = first; k + 1 < first + channels && premultiplied && last > 0; ++k)
      samples[k] = std::min(samples[k] * white / last, page.white.value_or(INFINITY));
    if (page.plain && page.tones == PHOTOMETRIC_MINISWHITE && page.white)
      samples[first] = white - samples[first];
  }
  if (page.plain && page.tones == PHOTOMETRIC_PALETTE) {
    samples = through_palette(tiff, page, samples);
    channels = 3;
  }
  return pixels;
}

}  // namespace wbary::io
