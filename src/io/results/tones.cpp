#include "io/results/tones.h"

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "io/results/colours.h"
#include "problem/measure.h"

namespace wbary::io {
namespace {

std::size_t axes_of(const Domain& domain) { return domain.shape.size() - (domain.colour ? 1 : 0); }

}  // namespace

Field in_input_units(Field field) {
  std::vector<double>& factors = field.tones.factors;
  for (std::size_t k = 0; k < field.values.size() && !factors.empty(); ++k)
    field.values[k] *= factors[k / (field.values.size() / factors.size())];
  std::ranges::fill(factors, 1);
  field.has_input_units = true;
  return field;
}

std::vector<std::uint8_t> Film::bytes_of(ConstValues some) const {
  std::vector<std::uint8_t> bytes(some.size());
  std::ranges::transform(some, bytes.begin(), [&](double tone) {
    return static_cast<std::uint8_t>(
        tone > black ? std::lround(255 * std::min((tone - black) / (white - black), 1.0)) : 0);
  });
  return bytes;
}

Film film_of(const Field& field) {
  const Shape& shape = field.domain.shape;
  const std::size_t axes = axes_of(field.domain);
  Film film{0,
            shape[axes - 2],
            shape[axes - 1],
            field.domain.colour ? 3U : 1U,
            0,
            in_input_units(field).values};
  film.frames = film.tones.size() / (film.height * film.width * film.channels);
  film.white = field.tones.white.value_or(std::max(brightest(film.tones), 1e-300));
  if (const ColourScale scale(film.tones); scale.is_signed() && !field.tones.white) {
    film.white = scale.highest;
    film.black = scale.lowest;
  }
  if (field.tones.inverted) {
    for (double& tone : film.tones) tone = film.white - tone;
  }
  return film;
}

Film with_opacity(Film film, const Field& field) {
  if (field.opacity.empty()) return film;
  std::vector<double> tones;
  for (std::size_t k = 0; k < field.opacity.size(); ++k) {
    const ConstValues pixel = ConstValues(film.tones).subspan(k * film.channels, film.channels);
    tones.insert(tones.end(), pixel.begin(), pixel.end());
    tones.push_back(field.opacity[k] * field.tones.white.value_or(1));
  }
  film.tones = std::move(tones);
  ++film.channels;
  return film;
}

bool is_picture(const Domain& domain) {
  return axes_of(domain) == 2 && std::ranges::max(domain.shape) <= 65535;
}

void require_picture(const std::string& path, const Domain& domain) {
  if (!is_picture(domain))
    refuse(
        "{}: a picture has two axes of up to 65535 pixels, but the result has shape {}; use "
        "‹preview›",
        path, to_text(domain.shape));
}

void require_pages(const std::string& path, const Domain& domain) {
  if (axes_of(domain) != 2 && axes_of(domain) != 3)
    refuse("{}: a TIFF holds an image or a volume, but the result has shape {}", path,
           to_text(domain.shape));
}

}  // namespace wbary::io
