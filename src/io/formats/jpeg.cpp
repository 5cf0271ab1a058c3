// libjpeg reports errors through callbacks that must not return. Ours throw, and a scope guard
// frees the decoder.
#include <cstdio>

#include <array>
#include <memory>
#include <utility>

#include "base/refuse.h"
#include "io/image.h"
#include "io/library.h"

#if WBARY_HAS_JPEG
#include <jpeglib.h>
// This one must come second.
#include <jerror.h>
#endif

namespace wbary::io {
namespace {

#if WBARY_HAS_JPEG

[[noreturn]] void on_jpeg_error(j_common_ptr decoder) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  decoder->err->format_message(decoder, message.data());
  refuse("{}: the JPEG is damaged or truncated: {}", static_cast<const char*>(decoder->client_data),
         message.data());
}

int orientation_of(const jpeg_decompress_struct& decoder) {
  for (const auto* marker = decoder.marker_list; marker != nullptr; marker = marker->next) {
    const std::string_view block(reinterpret_cast<const char*>(marker->data), marker->data_length);
    if (block.starts_with("Exif"))
      return exif_orientation(block, static_cast<const char*>(decoder.client_data));
  }
  return 1;
}

ArrayPtr read_jpeg(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const std::string& name = file.path();
  jpeg_error_mgr errors{};
  jpeg_decompress_struct decoder{};
  std::string label = name;
  decoder.err = jpeg_std_error(&errors);
  decoder.client_data = label.data();
  errors.error_exit = on_jpeg_error;
  // Most warnings mean corrupt data, which libjpeg would paper over with grey. Some cameras and
  // phones write headers that draw one, and are sound.
  errors.emit_message = [](j_common_ptr common, int level) {
    const int code = common->err->msg_code;
    const auto* reader = reinterpret_cast<j_decompress_ptr>(common);
    const bool padding = code == JWRN_EXTRANEOUS_DATA && reader->input_scan_number == 0;
    const bool header =
        code == JWRN_NOT_SEQUENTIAL || code == JWRN_JFIF_MAJOR || code == JWRN_ADOBE_XFORM;
    if (level < 0 && !padding && !header) on_jpeg_error(common);
  };
  jpeg_create_decompress(&decoder);
  const std::unique_ptr<jpeg_decompress_struct, void (*)(j_decompress_ptr)> guard(
      &decoder, jpeg_destroy_decompress);
  jpeg_mem_src(&decoder, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
  jpeg_save_markers(&decoder, JPEG_APP0 + 1, 0xffff);
  jpeg_read_header(&decoder, TRUE);
  require_plausible(name, {decoder.image_height, decoder.image_width}, bytes.size(), 4096);
  const int orientation = orientation_of(decoder);
  const bool inks = decoder.num_components == 4;
  // JPEG's own grey is Rec. 601 luma.
  decoder.out_color_space = inks ? JCS_CMYK : file.options.colour ? JCS_RGB : JCS_GRAYSCALE;
  jpeg_start_decompress(&decoder);
  Pages pages(file.path(), file.options, {decoder.image_height, decoder.image_width}, 255);
  const auto channels = static_cast<std::size_t>(decoder.output_components);
  std::vector<JSAMPLE> line(decoder.image_width * channels);
  std::vector<double> light(inks ? std::size_t{3} * decoder.image_width : 0);
  while (decoder.output_scanline < decoder.output_height) {
    JSAMPROW row = line.data();
    jpeg_read_scanlines(&decoder, &row, 1);
    // Adobe's files store the paper left bare by each ink, and others the ink.
    const auto bare = [&](std::size_t k) {
      return decoder.saw_Adobe_marker ? line[k] : 255 - line[k];
    };
    for (std::size_t k = 0; k < light.size(); ++k)
      light[k] = bare(k / 3 * 4 + k % 3) * bare(k / 3 * 4 + 3) / 255.0;
    inks ? pages.add<double>(light, 3) : pages.add<JSAMPLE>(line, channels);
  }
  return pages.finish(orientation);
}

#endif

}  // namespace

Format jpeg_format() {
  return {
      .name = "JPEG",
      .library = "jpeg",
      .recognizes = [](const Candidate& file) { return file.start.starts_with("\xff\xd8\xff"); },
      .open = WBARY_IF_JPEG(read_jpeg),
      .binding = {".jpg", ".jpeg"}};
}

}  // namespace wbary::io
