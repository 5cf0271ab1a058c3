// Grey and RGB samples of whole bytes are read as they are. libtiff turns all other kinds, such as
// palettes, into 8-bit RGBA.
#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"
#include "io/image.h"
#include "io/raw_array.h"
#include "io/results/tones.h"
#include "io/tiff_file.h"

namespace wbary::io {
namespace {

constexpr double kPixelsPerByte = 1 << 15;

struct Page {
  explicit Page(const TiffFile& tiff)
      : shape{tiff.get<std::uint32_t>(TIFFTAG_IMAGELENGTH),
              tiff.get<std::uint32_t>(TIFFTAG_IMAGEWIDTH)},
        channels(tiff.get<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL)),
        tones(tiff.get<std::uint16_t>(TIFFTAG_PHOTOMETRIC)),
        orientation(tiff.get<std::uint16_t>(TIFFTAG_ORIENTATION)) {
    const std::size_t bits = tiff.get<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const int kind = tiff.get<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    plain = tones <= PHOTOMETRIC_RGB && bits > 0 && bits % 8 == 0;
    layout = {kind == SAMPLEFORMAT_IEEEFP ? 'f'
              : kind == SAMPLEFORMAT_INT  ? 'i'
              : kind <= SAMPLEFORMAT_VOID ? 'u'
                                          : 'c',
              bits / 8, std::endian::native};
    if (!plain || layout.kind == 'u')
      white = plain ? std::ldexp(1.0, static_cast<int>(bits)) - 1 : 255;
    std::uint16_t count = 0;
    std::uint16_t* kinds = nullptr;
    WBARY_TIFF(TIFFGetFieldDefaulted)(tiff, TIFFTAG_EXTRASAMPLES, &count, &kinds);
    alpha = count == 1 ? kinds[0] : EXTRASAMPLE_UNSPECIFIED;
  }

  Shape shape;
  std::size_t channels;
  int tones;
  int orientation;
  int alpha = EXTRASAMPLE_UNSPECIFIED;
  bool plain = false;
  RawLayout layout;
  std::optional<double> white;
};

/// A strip is a tile as wide as the page.
std::vector<double> read_plain(const TiffFile& tiff, const Page& page, const std::string& name) {
  const std::size_t height = page.shape[0];
  const std::size_t width = page.shape[1];
  const bool tiled = WBARY_TIFF(TIFFIsTiled)(tiff) != 0;
  const Shape tile{
      tiled ? tiff.get<std::uint32_t>(TIFFTAG_TILELENGTH)
            : std::min<std::size_t>(tiff.get<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), height),
      tiled ? tiff.get<std::uint32_t>(TIFFTAG_TILEWIDTH) : width};
  tiff.check(tile[0] > 0 && tile[1] > 0);
  require_plausible(name, tile, tiff.size(), kPixelsPerByte);
  const std::size_t together =
      tiff.get<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE ? 1 : page.channels;
  const std::size_t stride = tile[1] * together * page.layout.bytes;
  std::vector<double> line(tile[1] * together);
  decode_numbers(page.layout, nullptr, {}, name);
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
          decode_numbers(page.layout, &bytes[row * stride], line, name);
          for (std::size_t k = 0; k < std::min(tile[1], width - left) * together; ++k)
            samples[((top + row) * width + left + k / together) * page.channels + plane +
                    k % together] = line[k];
        }
      }
    }
  }
  return samples;
}

std::vector<double> read_converted(const TiffFile& tiff, const Page& page) {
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

void add_page(const TiffFile& tiff, const Page& page, const std::string& name, Pages& pages) {
  const std::size_t tones = page.tones == PHOTOMETRIC_RGB ? 3 : 1;
  const bool padded = tones == 3 && page.channels == 4;
  if (page.plain && page.channels != tones + (page.alpha != EXTRASAMPLE_UNSPECIFIED ? 1 : 0) &&
      !padded)
    refuse("{}: its pixels have {} bands that are not colours; save one band a page", name,
           page.channels);
  std::vector<double> samples =
      page.plain ? read_plain(tiff, page, name) : read_converted(tiff, page);
  const std::size_t channels = page.plain ? page.channels : 4;
  const double white = page.white.value_or(1);
  const bool premultiplied = !page.plain || page.alpha == EXTRASAMPLE_ASSOCALPHA;
  for (std::size_t first = 0; first < samples.size(); first += channels) {
    double& last = samples[first + channels - 1];
    if (page.plain && padded && page.alpha == EXTRASAMPLE_UNSPECIFIED) last = white;
    for (std::size_t k = first; k + 1 < first + channels && premultiplied && last > 0; ++k)
      samples[k] = std::min(samples[k] * white / last, page.white.value_or(INFINITY));
    if (page.plain && page.tones == PHOTOMETRIC_MINISWHITE && page.white)
      samples[first] = white - samples[first];
  }
  pages.add<double>(samples, channels);
}

/// ImageJ describes only the first page of a stack beyond 4 GB.
void require_all_pages(const std::string& description, std::size_t pages, const std::string& name) {
  for (const std::string_view line : split(description, '\n')) {
    if (description.starts_with("ImageJ") && line.starts_with("images=") &&
        parse_integer(line.substr(7)) > static_cast<std::int64_t>(pages))
      refuse("{}: ImageJ stored {} but listed {}; save it as BigTIFF, or as one file a page", name,
             line, counted(pages, "page"));
  }
}

ArrayPtr read_tiff(Candidate& file) {
  const std::string& name = file.path();
  const TiffFile tiff(name, file.stream.read_rest());
  const char* text = tiff.get<char*>(TIFFTAG_IMAGEDESCRIPTION);
  const std::string description = text != nullptr ? text : "";
  std::optional<Page> first;
  std::optional<Pages> pages;
  std::size_t count = 0;
  do {
    // Thumbnails, overviews and masks are not pages.
    if ((tiff.get<std::uint32_t>(TIFFTAG_SUBFILETYPE) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) !=
        0)
      continue;
    const Page page(tiff);
    if (!first) pages.emplace(file, page.shape[0], page.shape[1], first.emplace(page).white);
    if (page.shape != first->shape || page.white != first->white)
      refuse("{}: page {} differs from the first in size or depth; save one file a page", name,
             count + 1);
    require_plausible(name, {++count, page.shape[0], page.shape[1]}, tiff.size(), kPixelsPerByte);
    add_page(tiff, page, name, *pages);
  } while (WBARY_TIFF(TIFFReadDirectory)(tiff) != 0);
  tiff.check(true);
  if (!pages)
    refuse("{}: it holds only thumbnails, as a camera's raw file does; develop it to TIFF or PNG",
           name);
  require_all_pages(description, count, name);
  return pages->finish(first->orientation);
}

/// In 8 or 16 bits if the inputs were, and else as 32-bit floats. Frames and a volume's slices are
/// pages.
std::string encode_tiff(const std::string& path, const Field& field) {
  const Film film = film_of(field);
  const int bits = field.tones.white == 255 ? 8 : field.tones.white == 65535 ? 16 : 32;
  TiffFile tiff(path, "");
  for (std::size_t k = 0; k < film.frames; ++k) {
    const auto set = [&](ttag_t tag, std::size_t value) {
      tiff.check(WBARY_TIFF(TIFFSetField)(tiff, tag, static_cast<std::uint32_t>(value)) != 0);
    };
    set(TIFFTAG_IMAGEWIDTH, film.width);
    set(TIFFTAG_IMAGELENGTH, film.height);
    set(TIFFTAG_ROWSPERSTRIP, film.height);
    set(TIFFTAG_SAMPLESPERPIXEL, film.channels);
    set(TIFFTAG_BITSPERSAMPLE, static_cast<std::size_t>(bits));
    set(TIFFTAG_SAMPLEFORMAT, bits == 32 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
    set(TIFFTAG_PHOTOMETRIC, film.channels == 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
    set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
    set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
    const auto write = [&]<class Sample>(Sample /*type*/) {
      std::vector<Sample> samples;
      for (const double tone : film.frame(k))
        samples.push_back(
            static_cast<Sample>(bits == 32 ? tone : std::round(std::clamp(tone, 0.0, film.white))));
      tiff.check(WBARY_TIFF(TIFFWriteEncodedStrip)(
                     tiff, 0, samples.data(),
                     static_cast<tmsize_t>(samples.size() * sizeof(Sample))) >= 0);
    };
    bits == 8 ? write(std::uint8_t{}) : bits == 16 ? write(std::uint16_t{}) : write(float{});
    tiff.check(WBARY_TIFF(TIFFWriteDirectory)(tiff) != 0);
  }
  return tiff.finish();
}

bool is_tiff(const Candidate& file) {
  using namespace std::string_view_literals;
  const std::string_view start = std::string_view(file.start).substr(0, 4);
  return start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv;
}

}  // namespace

Format tiff_format() {
  return {.name = "TIFF",
          .recognizes = is_tiff,
          .open = read_tiff,
          .binding = {".tif", ".tiff"},
          .exports = {".tif", ".tiff"},
          .require_fit = require_pages,
          .encode = encode_tiff};
}

}  // namespace wbary::io
