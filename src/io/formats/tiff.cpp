#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/refuse.h"
#include "base/text.h"
#include "io/geotiff.h"
#include "io/image.h"
#include "io/library.h"
#include "io/results/tones.h"
#include "io/tiff_pages.h"

#if WBARY_HAS_TIFF
#include "io/tiff_samples.h"
#endif

namespace wbary::io {
namespace {

#if WBARY_HAS_TIFF

/// The page at which `tiff` stands is 0 where `pixels` have no data.
void apply_mask(const TiffFile& tiff, const Shape& shape, const std::string& name,
                TiffPixels& pixels) {
  const TiffPage mask(tiff, false);
  if (mask.shape != shape || mask.channels == 0 || mask.channels > 4 || mask.bits == 0 ||
      mask.bits > 16)
    refuse("{}: its mask has shape {}, but its picture has {}", name, to_text(mask.shape),
           to_text(shape));
  const std::vector<double> samples = read_samples(tiff, mask, name);
  for (std::size_t k = 0; k < pixels.gaps.size(); ++k) {
    if (samples[k * mask.channels] == 0) pixels.gaps[k] = true;
  }
}

/// A black gap has no mass as it is, so it needs no rule unless black would get some.
void add_pixels(TiffPixels pixels, const ReadOptions& options, Pages& pages) {
  const std::size_t tones = pixels.channels < 3 ? 1 : 3;
  for (std::size_t k = 0; k < pixels.gaps.size(); ++k) {
    if (!pixels.gaps[k]) continue;
    const Values pixel = Values(pixels.samples).subspan(k * pixels.channels, tones);
    if (options.invert || options.table.points ||
        std::ranges::count(pixel, 0.0) < std::ssize(pixel))
      std::ranges::fill(pixel, NAN);
  }
  pages.add<double>(pixels.samples, pixels.channels);
}

PageOrder order_of(const TiffFile& tiff) {
  const char* text = tiff.get<char*>(TIFFTAG_IMAGEDESCRIPTION);
  return {text != nullptr ? text : "",
          {1 / static_cast<double>(tiff.get<float>(TIFFTAG_YRESOLUTION)),
           1 / static_cast<double>(tiff.get<float>(TIFFTAG_XRESOLUTION))},
          std::max<std::size_t>(tiff.get<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL), 1)};
}

ArrayPtr read_tiff(Candidate& file) {
  const std::string& name = file.path();
  const TiffFile tiff(name, file.stream.read_rest());
  const PageOrder order = order_of(tiff);
  const std::vector<double> placement = read_map_placement(tiff);
  std::optional<TiffPage> first;
  std::optional<Pages> pages;
  TiffPixels last;  // Its mask may follow.
  std::size_t count = 0;
  bool has_planes = false;
  do {
    const auto kind = tiff.get<std::uint32_t>(TIFFTAG_SUBFILETYPE);
    if ((kind & FILETYPE_REDUCEDIMAGE) != 0) continue;
    if ((kind & FILETYPE_MASK) != 0) {
      if (first && !has_planes) apply_mask(tiff, first->shape, name, last);
      continue;
    }
    const TiffPage page(tiff, order.has_raw_values());
    if (!first) pages.emplace(name, file.options, page.shape, first.emplace(page).white);
    if (page.shape != first->shape || page.white != first->white)
      refuse("{}: page {} differs from the first in size or depth; save one file a page", name,
             count + 1);
    has_planes = page.plain && page.is_planar && page.channels > 1 &&
                 order.has_frames_as_planes(page.shape, page.channels) &&
                 !(file.options.colour && page.tones == PHOTOMETRIC_RGB);
    count += has_planes ? page.channels : 1;
    require_plausible(name, {count, page.shape[0], page.shape[1]}, tiff.size(), kTiffPixelsPerByte);
    add_pixels(std::exchange(last, {}), file.options, *pages);
    last = has_planes ? TiffPixels{rearranged(read_samples(tiff, page, name),
                                              {size_of(page.shape), page.channels}, {1, 0})}
                      : read_pixels(tiff, page, name);
  } while (WBARY_TIFF(TIFFReadDirectory)(tiff) != 0);
  tiff.check(true);
  if (!pages || !first)
    refuse("{}: it holds only thumbnails, as a camera's raw file does; develop it to TIFF or PNG",
           name);
  std::error_code ignored;
  if (const std::string beside = name + ".msk";
      count == 1 && std::filesystem::file_size(beside, ignored) > 0 && !ignored)
    apply_mask(TiffFile(beside, ByteStream(beside).read_rest()), first->shape, beside, last);
  add_pixels(std::move(last), file.options, *pages);
  return pages->finish(first->orientation, [&](ArrayInfo& info, std::vector<double>& values) {
    order.arrange(info, values, count);
    info.orientation = placement;
    if (has_planes)
      info.notes.emplace_back("by the shape that it states, its planes are frames and not colours");
  });
}

/// In 8 or 16 bits if the inputs were, and else as 32-bit floats. Frames and a volume's slices are
/// pages.
std::string encode_tiff(const std::string& path, const Field& field) {
  const Film film = with_opacity(film_of(field), field);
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
    set(TIFFTAG_PHOTOMETRIC, film.channels > 2 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
    if (const std::uint16_t alpha = EXTRASAMPLE_UNASSALPHA; film.channels % 2 == 0)
      tiff.check(WBARY_TIFF(TIFFSetField)(tiff, TIFFTAG_EXTRASAMPLES, 1, &alpha) != 0);
    set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
    set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
    write_map_placement(tiff, field.domain);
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

#endif

bool is_tiff(const Candidate& file) {
  using namespace std::string_view_literals;
  const std::string_view start = std::string_view(file.start).substr(0, 4);
  return start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv;
}

}  // namespace

Format tiff_format() {
  return {.name = "TIFF",
          .library = "tiff",
          .recognizes = is_tiff,
          .open = WBARY_IF_TIFF(read_tiff),
          .binding = {".tif", ".tiff"},
          .exports = {".tif", ".tiff"},
          .require_fit = require_pages,
          .encode = WBARY_IF_TIFF(encode_tiff)};
}

}  // namespace wbary::io
