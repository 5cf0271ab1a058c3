#include "problem/measure.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"

namespace wbary {
namespace {

std::size_t find_column(const std::string& wanted, const ArrayInfo& info, std::size_t columns) {
  const auto named = std::ranges::find(info.column_names, lower_case(wanted), lower_case);
  if (named != info.column_names.end())
    return static_cast<std::size_t>(named - info.column_names.begin());
  const std::int64_t index = parse_integer(wanted).value_or(-1);
  if (index < 0 || static_cast<std::size_t>(index) >= columns) {
    refuse("{}: --mass-column {} is none of its {} columns, which are counted from 0{}{}",
           info.name, wanted, columns, info.column_names.empty() ? "" : " and named ",
           fmt::join(info.column_names, ", "));
  }
  return static_cast<std::size_t>(index);
}

/// Moves a column of the points into their masses.
std::vector<double> take_column(Points& points, std::size_t column) {
  std::vector<double> taken;
  std::vector<double> rest;
  for (std::size_t k = 0; k < points.coordinates.size(); ++k)
    (k % points.dimension == column ? taken : rest).push_back(points.coordinates[k]);
  points = {points.dimension - 1, std::move(rest)};
  return taken;
}

}  // namespace

Points as_points(const std::string& name, const Shape& shape, std::vector<double> values) {
  if (shape.size() > 2)
    refuse("{}: points need one row each, but the array has shape {}", name, to_text(shape));
  Points points{shape.size() == 2 ? shape[1] : 1, std::move(values)};
  for (std::size_t k = 0; k < points.coordinates.size(); ++k) {
    if (const double x = points.coordinates[k]; !(std::abs(x) < 1e100)) {
      refuse("{}: the value at [{}, {}] is {}; it must be finite and within ±1e100", name,
             k / points.dimension, k % points.dimension, x);
    }
  }
  return points;
}

void apply_tones(Values values, std::optional<double> white, Negative negative) {
  if (white && std::isfinite(*white)) {
    for (double& value : values) value = *white - value;
  }
  if (negative == Negative::kError) return;
  for (double& value : values) {
    if (value < 0 && std::isfinite(value)) value = negative == Negative::kAbs ? -value : 0;
  }
}

Measure make_measure(std::string name, const ArrayInfo& info, Shape shape,
                     std::vector<double> values, const MassRules& rules) {
  Measure result{std::move(name), std::move(shape), std::move(values), {},
                 info.cell_sizes, info.orientation};
  std::vector<double>& mass = result.mass;
  if (rules.points) {
    result.points = as_points(result.name, result.shape, std::exchange(mass, {}));
    result.shape = {result.points.size()};
    result.headings = info.column_names;
    mass.assign(result.shape[0], 1);
    if (!rules.mass_column.empty()) {
      const std::size_t column = find_column(rules.mass_column, info, result.points.dimension);
      mass = take_column(result.points, column);
      if (column < result.headings.size())
        result.headings.erase(result.headings.begin() + static_cast<std::ptrdiff_t>(column));
    }
    if (result.points.dimension == 0)
      refuse("{}: it has masses but no column of coordinates", result.name);
  }
  const bool invert = !rules.points && rules.invert && !info.inverted;
  apply_tones(mass,
              invert ? std::optional(info.white.value_or(std::ranges::max(mass))) : std::nullopt,
              rules.negative);
  result.counted = rules.points && rules.mass_column.empty();
  result.total = normalize_measure(mass, result.name, result.shape);
  return result;
}

}  // namespace wbary
