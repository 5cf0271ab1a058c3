// libpng and libjpeg report errors through callbacks that must not return. Ours throw, and a scope
// guard frees the decoder.
#include <png.h>

#include <cstdio>
// jpeglib.h needs <cstdio> first.
#include <jpeglib.h>
// And jerror.h needs jpeglib.h.
#include <jerror.h>

#include <array>
#include <cstring>
#include <memory>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "io/formats.h"

namespace wbary::io {
namespace {

/// `pixels_per_byte` is more than the format can achieve.
void require_plausible(const std::string& name, const Shape& shape, std::size_t bytes,
                       double pixels_per_byte) {
  const double pixels = static_cast<double>(shape[0]) * static_cast<double>(shape[1]);
  if (pixels > pixels_per_byte * static_cast<double>(bytes)) {
    refuse("{}: the file is truncated or its header is wrong: {} bytes cannot hold a {} image",
           name, bytes, to_text(shape));
  }
  require_memory(32 * pixels, fmt::format("{}: a {} image", name, to_text(shape)));
}

double luma(double red, double green, double blue) {
  return (299 * red + 587 * green + 114 * blue) / 1000;
}

ArrayInfo image_info(const std::string& name, std::size_t height, std::size_t width) {
  ArrayInfo info{name, {height, width}, ArrayInfo::Kind::kMeasure};
  info.inverted = true;
  return info;
}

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

[[noreturn]] void on_jpeg_error(j_common_ptr decoder) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  decoder->err->format_message(decoder, message.data());
  refuse("{}: the JPEG is damaged or truncated: {}", static_cast<const char*>(decoder->client_data),
         message.data());
}

}  // namespace

ArrayPtr read_png(std::string_view bytes, const std::string& name, bool invert) {
  const PngReader reader(bytes, name);
  png_structp png = reader.png;
  png_read_info(png, reader.info);
  ArrayInfo info = image_info(name, png_get_image_height(png, reader.info),
                              png_get_image_width(png, reader.info));
  require_plausible(name, info.shape, bytes.size(),
                    1032.0 * 8 / png_get_bit_depth(png, reader.info));
  png_set_expand(png);  // Palettes become RGB, a transparent colour alpha, and few bits eight.
  png_set_interlace_handling(png);
  png_read_update_info(png, reader.info);
  const std::size_t channels = png_get_channels(png, reader.info);
  const std::size_t depth = png_get_bit_depth(png, reader.info) / 8;
  const std::size_t stride = png_get_rowbytes(png, reader.info);
  std::vector<png_byte> pixels(stride * info.shape[0]);
  std::vector<png_bytep> rows;
  for (std::size_t row = 0; row < info.shape[0]; ++row) rows.push_back(&pixels[row * stride]);
  png_read_image(png, rows.data());

  const double white = depth == 2 ? 65535 : 255;
  std::vector<double> values(size_of(info.shape));
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto sample = [&](std::size_t channel) {
      const png_byte* at = &pixels[(k * channels + channel) * depth];
      return depth == 2 ? 256.0 * at[0] + at[1] : at[0];
    };
    const double grey = channels < 3 ? sample(0) : luma(sample(0), sample(1), sample(2));
    values[k] =
        (invert ? white - grey : grey) * (channels % 2 == 0 ? sample(channels - 1) / white : 1);
  }
  return array_in_memory(std::move(info), std::move(values));
}

ArrayPtr read_jpeg(std::string_view bytes, const std::string& name, bool invert) {
  jpeg_error_mgr errors{};
  jpeg_decompress_struct decoder{};
  std::string label = name;
  decoder.err = jpeg_std_error(&errors);
  decoder.client_data = label.data();
  errors.error_exit = on_jpeg_error;
  // A warning means corrupt data, which libjpeg would paper over with grey. Padding between the
  // segments of the header, which some cameras write, is harmless.
  errors.emit_message = [](j_common_ptr common, int level) {
    const bool padding = common->err->msg_code == JWRN_EXTRANEOUS_DATA &&
                         reinterpret_cast<j_decompress_ptr>(common)->input_scan_number == 0;
    if (level < 0 && !padding) on_jpeg_error(common);
  };
  jpeg_create_decompress(&decoder);
  const std::unique_ptr<jpeg_decompress_struct, void (*)(j_decompress_ptr)> guard(
      &decoder, jpeg_destroy_decompress);
  jpeg_mem_src(&decoder, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
  jpeg_read_header(&decoder, TRUE);
  ArrayInfo info = image_info(name, decoder.image_height, decoder.image_width);
  require_plausible(name, info.shape, bytes.size(), 4096);
  const bool inks = decoder.num_components == 4;
  decoder.out_color_space = inks ? JCS_CMYK : JCS_GRAYSCALE;  // JPEG's own grey is Rec. 601 luma.
  jpeg_start_decompress(&decoder);
  std::vector<JSAMPLE> line(info.shape[1] * static_cast<std::size_t>(decoder.output_components));
  std::vector<double> values;
  while (decoder.output_scanline < decoder.output_height) {
    JSAMPROW row = line.data();
    jpeg_read_scanlines(&decoder, &row, 1);
    for (std::size_t x = 0; x < info.shape[1]; ++x) {
      // Adobe's files store the paper left bare by each ink, and others the ink.
      const auto bare = [&](std::size_t ink) {
        return decoder.saw_Adobe_marker ? line[4 * x + ink] : 255 - line[4 * x + ink];
      };
      const double grey = inks ? luma(bare(0), bare(1), bare(2)) * bare(3) / 255 : line[x];
      values.push_back(invert ? 255 - grey : grey);
    }
  }
  return array_in_memory(std::move(info), std::move(values));
}

std::string png_bytes(std::size_t height, std::size_t width, std::span<const std::uint8_t> pixels) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.height = static_cast<png_uint_32>(height);
  image.width = static_cast<png_uint_32>(width);
  image.format = pixels.size() == height * width ? PNG_FORMAT_GRAY : PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels.data(), 0, nullptr) == 0) {
    fail("cannot encode a PNG: {}", image.message);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace wbary::io
