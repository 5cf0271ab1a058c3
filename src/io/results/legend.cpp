#include "io/results/legend.h"

#include <fmt/format.h>

#include <numeric>

namespace wbary::io {
namespace {

constexpr std::size_t kLetter = 8;
/// Room for a number, and a gap.
constexpr std::size_t kNumber = 11 * kLetter;

std::string in_digits(double value, int digits) { return fmt::format("{:.{}g}", value, digits); }
double half_width(const std::string& text) {
  return static_cast<double>(kLetter * text.size()) / 2;
}

}  // namespace

Canvas with_axes_labelled(const Canvas& plot, const std::optional<PictureAxis>& down,
                          const std::optional<PictureAxis>& across) {
  Canvas canvas(plot.height + (across ? 3 : 1) * kMargin, plot.width + kNumber);
  canvas.paste(plot, kMargin, kNumber);
  const double left = kNumber, top = kMargin;
  const double right = left + static_cast<double>(plot.width);
  const double bottom = top + static_cast<double>(plot.height);
  if (down) {
    canvas.fill(top, left - 2, bottom, left - 1);
    canvas.write(down->name, top / 2, std::max(left, half_width(down->name)));
    for (const auto& [value, row] : {std::pair{down->first, top + 8}, {down->last, bottom - 8}}) {
      const std::string text = in_digits(value, 4);
      canvas.write(text, row, left - 6 - half_width(text));
    }
  }
  if (across) {
    const std::string first = in_digits(across->first, 6), last = in_digits(across->last, 6);
    canvas.fill(bottom + 1, left, bottom + 2, right);
    canvas.write(first, bottom + 14, left);
    canvas.write(last, bottom + 14, right - half_width(last));
    canvas.write(across->name, bottom + 10 + kMargin, std::midpoint(left, right));
  }
  return canvas;
}

Canvas with_colour_bar(const Canvas& plot, const ColourScale& scale, const std::string& title) {
  constexpr std::size_t kBar = 14;
  const std::size_t length = std::clamp<std::size_t>(plot.height / 2, 60, 256);
  Canvas bar(length + 2 * kMargin, std::max(kBar + kNumber, kLetter * title.size()) + 2 * kLetter);
  bar.write(title, kMargin / 2.0, kLetter + half_width(title));
  const auto steps = static_cast<double>(length - 1);
  for (const double share : {0.0, 0.5, 1.0}) {
    const std::string text = in_digits(std::lerp(scale.highest, scale.lowest, share), 3);
    bar.write(text, kMargin + 6 + share * steps, 2 * kLetter + kBar + half_width(text));
  }
  for (std::size_t k = 0; k < length; ++k) {
    const auto row = static_cast<double>(k);
    std::ranges::transform(scale.colour(std::lerp(scale.highest, scale.lowest, row / steps)),
                           bar.ink.begin(),
                           [](double tone) { return static_cast<std::uint8_t>(tone); });
    bar.fill(kMargin + 6 + row, kLetter, kMargin + 7 + row, kLetter + kBar);
  }
  return in_a_row({plot, bar});
}

}  // namespace wbary::io
