// MNIST's format: two zero bytes, a type, a number of axes, their big-endian lengths, then numbers.
#include <utility>

#include "io/format.h"
#include "io/raw_array.h"

namespace wbary::io {
namespace {

std::optional<RawLayout> layout_of(char code) {
  constexpr std::string_view kCodes = "\x08\x09\x0b\x0c\x0d\x0e";
  constexpr std::array<std::size_t, 6> kBytes{1, 1, 2, 4, 4, 8};
  const std::size_t type = kCodes.find(code);
  if (type == std::string_view::npos) return std::nullopt;
  return RawLayout{"uiiiff"[type], kBytes[type], std::endian::big};
}

bool is_idx(const Candidate& file) {
  const std::string& start = file.start;
  return start.size() >= 4 && start[0] == 0 && start[1] == 0 && layout_of(start[2]) &&
         start[3] > 0 && start[3] <= 8;
}

ArrayPtr open_idx(Candidate& file) {
  ByteStream& stream = file.stream;
  std::array<char, 4> word{};
  stream.read(word);
  RawLayout layout = layout_of(word[2]).value_or(RawLayout());
  ArrayInfo info{stream.name(), Shape(static_cast<unsigned char>(word[3]))};
  for (std::size_t& length : info.shape) {
    stream.read(word);
    length = read_number<std::uint32_t>(word.data(), std::endian::big);
  }
  layout.offset = 4 + 4 * info.shape.size();
  return open_raw(std::move(stream), std::move(info), layout);
}

}  // namespace

Format idx_format() {
  return {.name = "IDX", .recognizes = is_idx, .open = open_idx, .usual = {"-ubyte", ".idx"}};
}

}  // namespace wbary::io
