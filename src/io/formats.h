// The readers and writers of single formats. `open_array` chooses among the readers.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/buffer.h"
#include "io/array.h"
#include "io/byte_stream.h"

namespace wbary::io {

ArrayPtr open_npy(ByteStream stream);
std::string npy_bytes(const Shape& shape, ConstValues values);

bool is_idx(std::string_view start);
ArrayPtr open_idx(ByteStream stream);

/// An empty `dataset` means the only one, or a result's barycenter.
ArrayPtr open_dataset(const std::string& path, const std::string& dataset);

/// A pixel's mass is its Rec. 601 luma, or with `invert` its distance from white, times its
/// opacity.
ArrayPtr read_png(std::string_view bytes, const std::string& name, bool invert);
ArrayPtr read_jpeg(std::string_view bytes, const std::string& name, bool invert);
/// Row-major pixels of one (grey) or three (RGB) bytes.
std::string png_bytes(std::size_t height, std::size_t width, std::span<const std::uint8_t> pixels);

}  // namespace wbary::io
