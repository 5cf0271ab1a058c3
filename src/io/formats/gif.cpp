// giflib decodes each frame's indices. Drawing the frames over one another is done here.

#include <algorithm>
#include <array>
#include <cstring>

#include "base/refuse.h"
#include "io/image.h"
#include "io/library.h"
#include "io/results/tones.h"

#if WBARY_HAS_GIF
#include <gif_lib.h>
#endif

#if WBARY_HAS_GD
#include <gd.h>
#endif

#define GIF(NAME) WBARY_FROM_GIF(NAME)

namespace wbary::io {
namespace {

#if WBARY_HAS_GIF

class GifReader {
 public:
  explicit GifReader(Candidate& file)
      : file_(file), bytes_(file.stream.read_rest()), rest_(bytes_) {
    int error = 0;
    gif_.reset(GIF(DGifOpen)(&rest_, supply, &error));
    if (!gif_) refuse("{}: the GIF is damaged or truncated", file.path());
  }

  ArrayPtr read() {
    const Shape shape{static_cast<std::size_t>(gif_->SHeight),
                      static_cast<std::size_t>(gif_->SWidth)};
    Pages pages(file_.path(), file_.options, shape, 255);
    GraphicsControlBlock control{.TransparentColor = NO_TRANSPARENT_COLOR};
    std::size_t frames = 0;
    for (GifRecordType record = next_record(); record != TERMINATE_RECORD_TYPE;
         record = next_record()) {
      if (record == EXTENSION_RECORD_TYPE) {
        read_extension(control);
        continue;
      }
      require_plausible(file_.path(), {++frames, shape[0], shape[1]}, bytes_.size(), 1 << 14);
      screen_.resize(4 * size_of(shape));
      check(GIF(DGifGetImageDesc)(gif_.get()));
      const std::vector<std::uint8_t> before =
          control.DisposalMode == DISPOSE_PREVIOUS ? screen_ : std::vector<std::uint8_t>();
      draw(control.TransparentColor);
      pages.add<std::uint8_t>(screen_, 4);
      if (control.DisposalMode == DISPOSE_PREVIOUS) screen_ = before;
      for (int row = 0; row < gif_->Image.Height && control.DisposalMode == DISPOSE_BACKGROUND;
           ++row)
        std::fill_n(pixel(row), 4 * gif_->Image.Width, 0);
      control = {.TransparentColor = NO_TRANSPARENT_COLOR};
    }
    return pages.finish();
  }

 private:
  struct Close {
    void operator()(GifFileType* gif) const { GIF(DGifCloseFile)(gif, nullptr); }
  };

  static int supply(GifFileType* gif, GifByteType* out, int count) {
    auto& rest = *static_cast<std::string_view*>(gif->UserData);
    const std::size_t given =
        rest.copy(reinterpret_cast<char*>(out), static_cast<std::size_t>(count));
    rest.remove_prefix(given);
    return static_cast<int>(given);
  }

  void check(int status) const {
    if (status != GIF_OK) refuse("{}: the GIF is damaged or truncated", file_.path());
  }

  GifRecordType next_record() const {
    GifRecordType record = UNDEFINED_RECORD_TYPE;
    check(GIF(DGifGetRecordType)(gif_.get(), &record));
    return record;
  }

  void read_extension(GraphicsControlBlock& control) const {
    int code = 0;
    GifByteType* block = nullptr;
    check(GIF(DGifGetExtension)(gif_.get(), &code, &block));
    if (code == GRAPHICS_EXT_FUNC_CODE && block != nullptr)
      check(GIF(DGifExtensionToGCB)(block[0], block + 1, &control));
    while (block != nullptr) check(GIF(DGifGetExtensionNext)(gif_.get(), &block));
  }

  /// The start of a row of the current frame.
  std::uint8_t* pixel(int row) {
    return screen_.data() + 4 * (static_cast<std::size_t>(gif_->Image.Top + row) *
                                     static_cast<std::size_t>(gif_->SWidth) +
                                 static_cast<std::size_t>(gif_->Image.Left));
  }

  void draw(int transparent) {
    const GifImageDesc& frame = gif_->Image;
    const ColorMapObject* palette = frame.ColorMap != nullptr ? frame.ColorMap : gif_->SColorMap;
    check(palette != nullptr && frame.Width > 0 && frame.Left + frame.Width <= gif_->SWidth &&
                  frame.Top + frame.Height <= gif_->SHeight
              ? GIF_OK
              : GIF_ERROR);
    std::vector<GifPixelType> line(static_cast<std::size_t>(frame.Width));
    // Each pass's first row and step.
    using Passes = std::vector<std::pair<int, int>>;
    for (const auto& [first, step] :
         frame.Interlace ? Passes{{0, 8}, {4, 8}, {2, 4}, {1, 2}} : Passes{{0, 1}}) {
      for (int row = first; row < frame.Height; row += step) {
        check(GIF(DGifGetLine)(gif_.get(), line.data(), frame.Width));
        for (std::size_t x = 0; x < line.size(); ++x) {
          if (line[x] == transparent) continue;
          const GifColorType colour =
              line[x] < palette->ColorCount ? palette->Colors[line[x]] : GifColorType{};
          std::ranges::copy(std::array<std::uint8_t, 4>{colour.Red, colour.Green, colour.Blue, 255},
                            pixel(row) + 4 * x);
        }
      }
    }
  }

  Candidate& file_;
  std::string bytes_;
  std::string_view rest_;
  std::unique_ptr<GifFileType, Close> gif_;
  std::vector<std::uint8_t> screen_;
};

ArrayPtr read_gif(Candidate& file) { return GifReader(file).read(); }

/// Fills in a palette for a frame, and returns its pixels' indices.
std::vector<GifByteType> indexed(const Film& film, std::vector<std::uint8_t> samples,
                                 std::array<GifColorType, 256>& palette) {
  if (film.channels == 1) {
    for (std::size_t k = 0; k < palette.size(); ++k)
      palette[k].Red = palette[k].Green = palette[k].Blue = static_cast<GifByteType>(k);
    return samples;
  }
  std::vector<GifByteType> indices(samples.size() / 3);
#if WBARY_HAS_GD
  const std::unique_ptr<gdImage, void (*)(gdImagePtr)> image(
      WBARY_FROM_GD(gdImageCreateTrueColor)(static_cast<int>(film.width),
                                            static_cast<int>(film.height)),
      WBARY_FROM_GD(gdImageDestroy));
  if (!image) throw std::bad_alloc();
  for (std::size_t k = 0; k < indices.size(); ++k)
    gdImageTrueColorPixel(image, k % film.width, k / film.width) =
        gdTrueColor(samples[3 * k], samples[3 * k + 1], samples[3 * k + 2]);
  if (WBARY_FROM_GD(gdImageTrueColorToPalette)(image.get(), 0, 256) == 0) throw std::bad_alloc();
  // libgd's own colours are rounded to five bits, which would turn black into grey.
  std::array<std::array<std::size_t, 4>, 256> sums{};
  for (std::size_t k = 0; k < indices.size(); ++k) {
    indices[k] = gdImagePalettePixel(image, k % film.width, k / film.width);
    for (std::size_t c = 0; c < 3; ++c) sums[indices[k]][c] += samples[3 * k + c];
    ++sums[indices[k]][3];
  }
  std::ranges::transform(sums, palette.begin(), [](const auto& sum) {
    const auto mean = [&](std::size_t c) {
      return static_cast<GifByteType>((sum[c] + sum[3] / 2) / std::max<std::size_t>(sum[3], 1));
    };
    return GifColorType{mean(0), mean(1), mean(2)};
  });
#endif
  return indices;
}

/// It loops, and rests on the first and the last frame.
std::string encode_gif(const std::string& path, const Field& field) {
  const Film film = film_of(field);
  const auto width = static_cast<int>(film.width);
  const auto height = static_cast<int>(film.height);
  std::string bytes;
  const auto take = [](GifFileType* gif, const GifByteType* from, int count) {
    static_cast<std::string*>(gif->UserData)
        ->append(reinterpret_cast<const char*>(from), static_cast<std::size_t>(count));
    return count;
  };
  const auto close = [](GifFileType* gif) { GIF(EGifCloseFile)(gif, nullptr); };
  std::unique_ptr<GifFileType, decltype(close)> gif(GIF(EGifOpen)(&bytes, take, nullptr));
  const auto check = [&](bool done) {
    if (!done) fail("{}: cannot encode a GIF", path);
  };
  check(gif != nullptr);
  GIF(EGifSetGifVersion)(gif.get(), true);
  check(GIF(EGifPutScreenDesc)(gif.get(), width, height, 8, 0, nullptr) == GIF_OK);
  if (film.frames > 1) {
    check(GIF(EGifPutExtensionLeader)(gif.get(), APPLICATION_EXT_FUNC_CODE) == GIF_OK &&
          GIF(EGifPutExtensionBlock)(gif.get(), 11, "NETSCAPE2.0") == GIF_OK &&
          GIF(EGifPutExtensionBlock)(gif.get(), 3, "\1\0\0") == GIF_OK &&
          GIF(EGifPutExtensionTrailer)(gif.get()) == GIF_OK);
  }
  for (std::size_t k = 0; k < film.frames; ++k) {
    std::array<GifColorType, 256> colours{};
    std::vector<GifByteType> indices = indexed(film, film.bytes_of(film.frame(k)), colours);
    const ColorMapObject palette{256, 8, false, colours.data()};
    const std::array<GifByteType, 4> control{
        0, static_cast<GifByteType>(k == 0 || k + 1 == film.frames ? 60 : 8)};
    check(GIF(EGifPutExtension)(gif.get(), GRAPHICS_EXT_FUNC_CODE, 4, control.data()) == GIF_OK &&
          GIF(EGifPutImageDesc)(gif.get(), 0, 0, width, height, false, &palette) == GIF_OK);
    for (std::size_t row = 0; row < film.height; ++row)
      check(GIF(EGifPutLine)(gif.get(), &indices[row * film.width], width) == GIF_OK);
  }
  gif.reset();
  return bytes;
}

#endif

void require_gif(const std::string& path, const Domain& domain) {
  require_picture(path, domain);
  if (domain.colour) require_library("gd", path);
}

}  // namespace

Format gif_format() {
  return {.name = "GIF",
          .library = "gif",
          .recognizes =
              [](const Candidate& file) {
                return file.start.starts_with("GIF87a") || file.start.starts_with("GIF89a");
              },
          .open = WBARY_IF_GIF(read_gif),
          .binding = {".gif"},
          .exports = {".gif"},
          .require_fit = require_gif,
          .encode = WBARY_IF_GIF(encode_gif)};
}

}  // namespace wbary::io
