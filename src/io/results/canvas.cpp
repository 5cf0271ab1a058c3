#include "io/results/canvas.h"

#include <stb/stb_easy_font.h>

#include <algorithm>
#include <cmath>

#include "io/formats/png.h"

namespace wbary::io {

void Canvas::paste(const Canvas& other, std::size_t top, std::size_t left) {
  for (std::size_t row = 0; row < other.height; ++row)
    std::copy_n(&other.rgb[3 * row * other.width], 3 * other.width,
                &rgb[3 * ((top + row) * width + left)]);
}

void Canvas::fill(double top, double left, double bottom, double right) {
  const auto within = [](double at, std::size_t size) {
    return static_cast<std::size_t>(std::clamp(at, 0.0, static_cast<double>(size)));
  };
  for (std::size_t row = within(top, height); row < within(bottom, height); ++row) {
    for (std::size_t column = within(left, width); column < within(right, width); ++column)
      std::ranges::copy(ink, &rgb[3 * (row * width + column)]);
  }
}

void Canvas::write(std::string text, double row, double column) {
  struct Corner {
    float x, y, z;
    std::uint32_t colour;
  };
  text.resize(std::min<std::size_t>(text.size(), 60));
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  std::vector<Corner> corners(80 * text.size());
  const auto boxes = static_cast<std::size_t>(
      stb_easy_font_print(0, 0, text.data(), nullptr, corners.data(),
                          static_cast<int>(corners.size() * sizeof(Corner))));
  const double left = std::floor(column) - stb_easy_font_width(text.data());
  for (std::size_t k = 0; k < 4 * boxes; k += 4)
    fill(row - 8 + 2 * corners[k].y, left + 2 * corners[k].x, row - 8 + 2 * corners[k + 2].y,
         left + 2 * corners[k + 2].x);
}

std::string Canvas::png() const { return png_bytes(height, width, rgb); }

Canvas in_a_row(const std::vector<Canvas>& panels) {
  constexpr std::size_t kGap = 6;
  std::size_t height = 0;
  std::size_t width = 0;
  for (const Canvas& panel : panels) {
    height = std::max(height, panel.height);
    width += panel.width + kGap;
  }
  Canvas sheet(height, width - kGap);
  std::size_t left = 0;
  for (const Canvas& panel : panels) {
    sheet.paste(panel, (height - panel.height) / 2, left);
    left += panel.width + kGap;
  }
  return sheet;
}

Canvas in_a_column(const std::vector<Canvas>& panels) {
  std::size_t height = 0;
  std::size_t width = 0;
  for (const Canvas& panel : panels) {
    height += panel.height;
    width = std::max(width, panel.width);
  }
  Canvas sheet(height, width);
  std::size_t top = 0;
  for (const Canvas& panel : panels) {
    sheet.paste(panel, top, 0);
    top += panel.height;
  }
  return sheet;
}

}  // namespace wbary::io
