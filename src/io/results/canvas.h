#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace wbary::io {

/// Room for a line of text.
inline constexpr std::size_t kMargin = 26;

/// A picture that starts out black.
struct Canvas {
  Canvas(std::size_t rows, std::size_t columns)
      : height(rows), width(columns), rgb(3 * rows * columns) {}

  void paste(const Canvas& other, std::size_t top, std::size_t left);
  /// As far as it is on the canvas.
  void fill(double top, double left, double bottom, double right);
  /// Centred on a point. The font has only ASCII, and a build without libgd has none.
  void write(std::string text, double row, double column);
  std::string png() const;

  std::size_t height, width;
  std::vector<std::uint8_t> rgb;
  std::array<std::uint8_t, 3> ink{255, 255, 255};
};

Canvas in_a_row(const std::vector<Canvas>& panels);
Canvas in_a_column(const std::vector<Canvas>& panels);

}  // namespace wbary::io
