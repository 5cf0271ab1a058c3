// libpng reports errors through a callback that must not return. Ours throws, and a scope guard
// frees the decoder.
#include "io/formats/png.h"

#include <array>
#include <cmath>
#include <cstring>
#include <utility>

#include "base/refuse.h"
#include "io/image.h"
#include "io/library.h"
#include "io/png_frames.h"
#include "io/results/tones.h"

#if WBARY_HAS_PNG
#include <png.h>
#endif

namespace wbary::io {
namespace {

#if WBARY_HAS_PNG

struct PngReader {
  PngReader(std::string_view bytes, const std::string& file) : rest(bytes), name(file) {
    const auto on_error = [](png_structp reader, png_const_charp message) {
      refuse("{}: the PNG is damaged: {}", static_cast<PngReader*>(png_get_error_ptr(reader))->name,
             message);
    };
    png = png_create_read_struct(PNG_LIBPNG_VER_STRING, this, on_error,
                                 [](png_structp, png_const_charp) {});
    info = png_create_info_struct(png);
    if (info == nullptr) throw std::bad_alloc();
    png_set_read_fn(png, this, [](png_structp reader, png_bytep out, std::size_t count) {
      auto& self = *static_cast<PngReader*>(png_get_io_ptr(reader));
      if (count > self.rest.size()) refuse("{}: the PNG is truncated", self.name);
      std::memcpy(out, self.rest.data(), count);
      self.rest.remove_prefix(count);
    });
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png, &info, nullptr); }

  std::string_view rest;
  const std::string& name;
  png_structp png = nullptr;
  png_infop info = nullptr;
};

struct PngWriter {
  explicit PngWriter(std::string& bytes) {
    png = png_create_write_struct(
        PNG_LIBPNG_VER_STRING, nullptr,
        [](png_structp, png_const_charp message) { fail("cannot encode a PNG: {}", message); },
        [](png_structp, png_const_charp) {});
    info = png_create_info_struct(png);
    if (info == nullptr) throw std::bad_alloc();
    png_set_write_fn(
        png, &bytes,
        [](png_structp writer, png_bytep data, std::size_t count) {
          static_cast<std::string*>(png_get_io_ptr(writer))
              ->append(reinterpret_cast<const char*>(data), count);
        },
        [](png_structp) {});
  }
  PngWriter(const PngWriter&) = delete;
  PngWriter& operator=(const PngWriter&) = delete;
  ~PngWriter() { png_destroy_write_struct(&png, &info); }

  png_structp png = nullptr;
  png_infop info = nullptr;
};

/// Reads the pixels, once the header has been. `take` gets each row's samples, and how many a pixel
/// has.
void read_rows(const PngReader& reader, bool as_rgba,
               FunctionRef<void(ConstValues, std::size_t)> take) {
  png_structp png = reader.png;
  const Shape shape{png_get_image_height(png, reader.info), png_get_image_width(png, reader.info)};
  png_set_expand(png);  // Palettes become RGB, a transparent colour alpha, and few bits eight.
  if (as_rgba) {
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, 0xffff, PNG_FILLER_AFTER);
  }
  png_set_interlace_handling(png);
  png_read_update_info(png, reader.info);
  const std::size_t channels = png_get_channels(png, reader.info);
  const std::size_t depth = png_get_bit_depth(png, reader.info) / 8;
  const std::size_t stride = png_get_rowbytes(png, reader.info);
  std::vector<png_byte> pixels(stride * shape[0]);
  std::vector<png_bytep> rows;
  for (std::size_t row = 0; row < shape[0]; ++row) rows.push_back(&pixels[row * stride]);
  png_read_image(png, rows.data());

  std::vector<double> line(shape[1] * channels);
  for (const png_byte* row : rows) {
    for (std::size_t k = 0; k < line.size(); ++k)
      line[k] = depth == 2 ? 256U * row[2 * k] + row[2 * k + 1] : row[k];
    take(line, channels);
  }
}

ArrayPtr read_png(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const std::string& name = file.path();
  const PngReader reader(bytes, name);
  png_structp png = reader.png;
  png_read_info(png, reader.info);
  const Shape shape{png_get_image_height(png, reader.info), png_get_image_width(png, reader.info)};
  const int bits = png_get_bit_depth(png, reader.info);
  require_plausible(name, shape, bytes.size(), 1032.0 * 8 / bits);
  const double white = bits == 16 ? 65535 : 255;
  Pages pages(name, file.options, shape, white);
  const std::vector<PngFrame> frames = png_frames(bytes, shape, name);
  if (frames.empty()) {
    read_rows(reader, false,
              [&](ConstValues row, std::size_t channels) { pages.add(row, channels); });
  } else {
    require_plausible(name, {frames.size(), shape[0], shape[1]}, bytes.size(), INFINITY);
  }
  std::vector<double> canvas(frames.empty() ? 0 : 4 * size_of(shape));
  for (const PngFrame& frame : frames) {
    const PngReader still(frame.png, name);
    png_read_info(still.png, still.info);
    std::vector<double> samples;
    read_rows(still, true, [&](ConstValues row, std::size_t /*channels*/) {
      samples.insert(samples.end(), row.begin(), row.end());
    });
    draw_frame(frame, samples, white, shape[1], canvas, [&] { pages.add<double>(canvas, 4); });
  }
  png_uint_32 length = 0;
  png_bytep exif = nullptr;
  png_get_eXIf_1(png, reader.info, &length, &exif);
  return pages.finish(exif_orientation({reinterpret_cast<const char*>(exif), length}, name));
}

/// Frames stand side by side.
std::string encode_png(const std::string& /*path*/, const Field& field) {
  const Film film = with_opacity(film_of(field), field);
  const std::vector<double> strip =
      rearranged(film.tones, {film.frames, film.height, film.width * film.channels}, {1, 0, 2});
  if (!field.tones.keeps_depth || film.white != 65535)
    return png_bytes(film.height, film.frames * film.width, film.bytes_of(strip));
  std::vector<std::uint8_t> bytes;
  for (const double tone : strip) {
    const long level = tone > 0 ? std::lround(std::min(tone, film.white)) : 0;
    bytes.insert(bytes.end(),
                 {static_cast<std::uint8_t>(level / 256), static_cast<std::uint8_t>(level % 256)});
  }
  return png_bytes(film.height, film.frames * film.width, bytes, 2);
}

#endif

}  // namespace

Format png_format() {
  return {.name = "PNG",
          .library = "png",
          .recognizes = [](const Candidate& file) { return file.start.starts_with("\x89PNG"); },
          .open = WBARY_IF_PNG(read_png),
          .binding = {".png"},
          .exports = {".png"},
          .require_fit = require_picture,
          .encode = WBARY_IF_PNG(encode_png)};
}

std::string png_bytes([[maybe_unused]] std::size_t height, [[maybe_unused]] std::size_t width,
                      [[maybe_unused]] std::span<const std::uint8_t> pixels,
                      [[maybe_unused]] std::size_t depth) {
  require_library("png", "a picture");
  std::string bytes;
#if WBARY_HAS_PNG
  const PngWriter writer(bytes);
  const std::size_t stride = pixels.size() / height;
  constexpr std::array kTypes{PNG_COLOR_TYPE_GRAY, PNG_COLOR_TYPE_GRAY_ALPHA, PNG_COLOR_TYPE_RGB,
                              PNG_COLOR_TYPE_RGB_ALPHA};
  png_set_IHDR(writer.png, writer.info, static_cast<png_uint_32>(width),
               static_cast<png_uint_32>(height), static_cast<int>(8 * depth),
               kTypes.at(stride / (width * depth) - 1), PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_write_info(writer.png, writer.info);
  for (std::size_t row = 0; row < height; ++row) png_write_row(writer.png, &pixels[row * stride]);
  png_write_end(writer.png, nullptr);
#endif
  return bytes;
}

}  // namespace wbary::io
