#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace wbary::io {

/// Row-major pixels, in grey or RGB and perhaps with opacity. Each sample has `depth` bytes, the
/// highest first.
std::string png_bytes(std::size_t height, std::size_t width, std::span<const std::uint8_t> pixels,
                      std::size_t depth = 1);

}  // namespace wbary::io
