// libjpeg reports errors through callbacks that must not return. Ours throw, and a scope guard
// frees the decoder.
#include <cstdio>
// jpeglib.h needs <cstdio> first.
#include <jpeglib.h>
// And jerror.h needs jpeglib.h.
#include <jerror.h>

#include <array>
#include <memory>
#include <utility>

#include "io/format.h"
#include "io/image.h"

namespace wbary::io {
namespace {

[[noreturn]] void on_jpeg_error(j_common_ptr decoder) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  decoder->err->format_message(decoder, message.data());
  refuse("{}: the JPEG is damaged or truncated: {}", static_cast<const char*>(decoder->client_data),
         message.data());
}

ArrayPtr read_jpeg(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const std::string& name = file.path();
  const bool invert = file.options.invert;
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

}  // namespace

Format jpeg_format() {
  return {
      .name = "JPEG",
      .recognizes = [](const Candidate& file) { return file.start.starts_with("\xff\xd8\xff"); },
      .open = read_jpeg,
      .binding = {".jpg", ".jpeg"}};
}

}  // namespace wbary::io
