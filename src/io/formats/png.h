#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace wbary::io {

/// Row-major pixels of one (grey) or three (RGB) bytes.
std::string png_bytes(std::size_t height, std::size_t width, std::span<const std::uint8_t> pixels);

}  // namespace wbary::io
