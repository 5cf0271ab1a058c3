#include "io/results/canvas.h"

#include <algorithm>
#include <cmath>

#include "io/formats/png.h"
#include "io/library.h"

#if WBARY_HAS_GD
#include <gd.h>
#include <gdfontl.h>
#endif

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

void Canvas::write([[maybe_unused]] std::string text, [[maybe_unused]] double row,
                   [[maybe_unused]] double column) {
#if WBARY_HAS_GD
  const gdFont& font = *WBARY_FROM_GD(gdFontGetLarge)();
  text.resize(std::min<std::size_t>(text.size(), 60));
  const double top = std::floor(row - font.h / 2.0);
  double left = std::floor(column - static_cast<double>(text.size()) * font.w / 2);
  for (const char letter : text) {
    const std::ptrdiff_t glyph = (letter < ' ' || letter > '~' ? '?' : letter) - font.offset;
    const char* dot = font.data + glyph * font.w * font.h;
    for (int y = 0; y < font.h; ++y) {
      for (int x = 0; x < font.w; ++x) {
        if (*dot++ != 0) fill(top + y, left + x, top + y + 1, left + x + 1);
      }
    }
    left += font.w;
  }
#endif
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
