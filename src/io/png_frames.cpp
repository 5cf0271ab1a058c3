#include "io/png_frames.h"

#include <zlib.h>

#include <algorithm>

#include "base/refuse.h"
#include "io/raw_array.h"

namespace wbary::io {
namespace {

std::size_t word_at(std::string_view bytes, std::size_t at) {
  return read_number<std::uint32_t>(&bytes[at], std::endian::big);
}

std::string as_word(std::size_t value) {
  return {static_cast<char>(value >> 24), static_cast<char>(value >> 16),
          static_cast<char>(value >> 8), static_cast<char>(value)};
}

std::string chunk_of(std::string_view type, std::string_view data) {
  const std::string body = std::string(type) += data;
  return as_word(data.size()) + body +
         as_word(
             crc32(0, reinterpret_cast<const Bytef*>(body.data()), static_cast<uInt>(body.size())));
}

}  // namespace

std::vector<PngFrame> png_frames(std::string_view bytes, const Shape& canvas,
                                 const std::string& name) {
  constexpr std::size_t kSignature = 8;
  std::vector<PngFrame> frames;
  std::string_view header;
  std::string tables;
  std::size_t claimed = 0;
  for (std::size_t at = kSignature; at + 12 <= bytes.size(); at += 12 + word_at(bytes, at)) {
    const std::string_view type = bytes.substr(at + 4, 4);
    const std::string_view data = bytes.substr(at + 8, word_at(bytes, at));
    if (type == "IHDR") header = data;
    if (type == "acTL" && data.size() == 8) claimed = word_at(data, 0);
    if (type == "IDAT" && claimed < 2) return {};
    if (type == "PLTE" || type == "tRNS") {
      tables += chunk_of(type, data);
      if (!frames.empty()) frames.back().png += chunk_of(type, data);
    }
    if (type == "fcTL" && data.size() == 26 && header.size() == 13) {
      PngFrame frame{
          std::string(bytes.substr(0, kSignature)) +
              chunk_of("IHDR", std::string(data.substr(4, 8)) += header.substr(8)) + tables,
          {word_at(data, 8), word_at(data, 4)},
          word_at(data, 16),
          word_at(data, 12),
          static_cast<PngFrame::Disposal>(std::min(static_cast<unsigned char>(data[24]) + 0, 2)),
          data[25] != 0};
      if (frame.top + frame.shape[0] > canvas[0] || frame.left + frame.shape[1] > canvas[1])
        refuse("{}: the PNG is damaged: frame {} lies outside the picture", name,
               frames.size() + 1);
      frames.push_back(std::move(frame));
    }
    if (!frames.empty() && (type == "IDAT" || (type == "fdAT" && data.size() >= 4)))
      frames.back().png += chunk_of("IDAT", data.substr(type == "IDAT" ? 0 : 4));
  }
  if (frames.size() != claimed)
    refuse("{}: the PNG is truncated: it claims {} frames, but has {}", name, claimed,
           frames.size());
  return frames;
}

void draw_frame(const PngFrame& frame, ConstValues samples, double white, std::size_t width,
                std::vector<double>& canvas, FunctionRef<void()> show) {
  std::vector<double> after =
      frame.disposal == PngFrame::Disposal::kRestore ? canvas : std::vector<double>();
  const auto pixel = [&](std::size_t k) {
    return &canvas[4 *
                   ((frame.top + k / frame.shape[1]) * width + frame.left + k % frame.shape[1])];
  };
  for (std::size_t k = 0; k < size_of(frame.shape); ++k) {
    const double* over = &samples[4 * k];
    double* under = pixel(k);
    const double kept = frame.blends ? under[3] * (1 - over[3] / white) : 0;
    under[3] = over[3] + kept;
    for (std::size_t c = 0; c < 3; ++c)
      under[c] = kept > 0 ? (over[c] * over[3] + under[c] * kept) / under[3] : over[c];
  }
  show();
  if (!after.empty()) canvas = std::move(after);
  for (std::size_t k = 0; k < size_of(frame.shape) && frame.disposal == PngFrame::Disposal::kClear;
       ++k)
    std::fill_n(pixel(k), 4, 0);
}

}  // namespace wbary::io
