#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "io/byte_stream.h"
#include "problem/array.h"

namespace wbary::io {

/// How a header says that its packed numbers are stored.
struct RawLayout {
  char kind = 'f';        ///< As in NumPy: 'f', 'i', 'u' or 'b'.
  std::size_t bytes = 8;  ///< Of one number.
  std::endian order = std::endian::little;
  bool column_major = false;
  std::uint64_t offset = 0;  ///< Of the first number.
  double slope = 1;
  double intercept = 0;
};

ArrayPtr open_raw(ByteStream stream, ArrayInfo info, const RawLayout& layout);
/// Numbers of that type in memory, as they lie.
void decode_numbers(const RawLayout& layout, const char* bytes, Values out,
                    const std::string& name);

template <class T>
T read_number(const char* from, std::endian order) {
  std::array<char, sizeof(T)> bytes;
  std::memcpy(bytes.data(), from, sizeof(T));
  if (order != std::endian::native) std::ranges::reverse(bytes);
  return std::bit_cast<T>(bytes);
}

}  // namespace wbary::io
