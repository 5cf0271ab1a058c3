#include "problem/measure.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "problem/affine.h"
#include "problem/resize.h"

namespace wbary {
namespace {

void require_coordinate(const std::string& name, std::size_t row, std::size_t column, double x) {
  if (!(std::abs(x) < 1e100))
    refuse("{}: the value at [{}, {}] is {}; it must be finite and within ±1e100", name, row,
           column, x);
}

/// Names that end in two underscores are a sampler's diagnostics.
std::vector<std::size_t> coordinate_columns(const ArrayInfo& info, std::size_t count,
                                            const MassRules& rules,
                                            std::optional<std::size_t> masses) {
  std::vector<std::size_t> columns;
  for (const std::string& wanted : rules.columns) {
    const std::size_t column = find_column(wanted, info, count, "columns");
    if (std::ranges::count(columns, column) > 0)
      refuse("{}: ‹columns› names column {} twice", info.name, column);
    columns.push_back(column);
  }
  for (std::size_t column = 0; column < count && rules.columns.empty(); ++column) {
    const bool diagnostic =
        column < info.column_names.size() && info.column_names[column].ends_with("__");
    if (column != masses && !diagnostic) columns.push_back(column);
  }
  return columns;
}

/// Turns the measure's values, as the file has them, into points and their masses.
void take_points(Measure& measure, ArrayInfo info, const MassRules& rules) {
  if (info.picture) {
    measure.picture = measure.shape;
    measure.shape = {measure.mass.size() / 3, 3};
    for (double& value : measure.mass) value /= info.white.value_or(1);
    info.column_names = {"red", "green", "blue"};
  }
  if (measure.shape.size() > 2)
    refuse("{}: points need one row each, but the array has shape {}", measure.name,
           to_text(measure.shape));
  const Points all{measure.shape.size() == 2 ? measure.shape[1] : 1, std::move(measure.mass)};
  std::optional<std::size_t> masses;
  if (!rules.mass_column.empty())
    masses = find_column(rules.mass_column, info, all.dimension, "mass-column");
  const std::vector<std::size_t> columns = coordinate_columns(info, all.dimension, rules, masses);
  if (columns.empty()) refuse("{}: it has no column of coordinates", measure.name);
  for (const std::size_t column : columns) {
    for (std::size_t row = 0; row < all.size(); ++row)
      require_coordinate(measure.name, row, column, all.coordinates[row * all.dimension + column]);
    if (column < info.column_names.size()) measure.headings.push_back(info.column_names[column]);
  }
  measure.points = with_columns(all, columns);
  measure.shape = {all.size()};
  measure.mass =
      masses ? with_columns(all, {*masses}).coordinates : std::vector<double>(all.size(), 1);
  measure.counted = !masses;
}

}  // namespace

std::size_t find_column(const std::string& wanted, const ArrayInfo& info, std::size_t columns,
                        std::string_view flag) {
  auto named = std::ranges::find(info.column_names, wanted);
  if (named == info.column_names.end())
    named = std::ranges::find(info.column_names, lower_case(wanted), lower_case);
  if (named != info.column_names.end())
    return static_cast<std::size_t>(named - info.column_names.begin());
  const std::int64_t index = parse_integer(wanted).value_or(-1);
  if (index < 0 || static_cast<std::size_t>(index) >= columns) {
    refuse("{}: ‹{}› {} is none of its {} columns, which are counted from 0{}{}", info.name, flag,
           wanted, columns, info.column_names.empty() ? "" : " and named ",
           fmt::join(info.column_names, ", "));
  }
  return static_cast<std::size_t>(index);
}

Points with_columns(const Points& points, const std::vector<std::size_t>& columns) {
  Points kept{columns.size()};
  kept.coordinates.reserve(points.size() * columns.size());
  for (std::size_t row = 0; row < points.size(); ++row) {
    for (const std::size_t column : columns)
      kept.coordinates.push_back(points.coordinates[row * points.dimension + column]);
  }
  return kept;
}

bool needs_turning(const std::vector<double>& orientation, const Measure& measure) {
  const std::optional<Affine> own = affine_of(measure.orientation);
  const std::optional<Affine> model = affine_of(orientation);
  return own && model && measure.shape.size() <= 3 && measure.points.coordinates.empty() &&
         !own->turn_to(*model).is_none();
}

void turn_to(const std::vector<double>& orientation, Measure& measure) {
  if (!needs_turning(orientation, measure)) return;
  const Affine own = affine_of(measure.orientation).value_or(Affine());
  const Turn turn = own.turn_to(affine_of(orientation).value_or(Affine()));
  const std::size_t axes = measure.shape.size();
  Shape before = measure.shape;
  before.resize(3, 1);
  std::vector<double> sizes = measure.cell_sizes;
  sizes.resize(3, 1);
  measure.mass = rearranged(measure.mass, before, turn.order, turn.flips);
  own.turned(turn, before).store(measure.orientation);
  measure.shape.clear();
  measure.cell_sizes.clear();
  for (const std::size_t axis : turn.order) {
    measure.shape.push_back(before[axis]);
    measure.cell_sizes.push_back(sizes[axis]);
  }
  while (measure.shape.size() > axes && measure.shape.back() == 1) measure.shape.pop_back();
  measure.cell_sizes.resize(measure.shape.size());
}

Points as_points(const std::string& name, const Shape& shape, std::vector<double> values) {
  if (shape.size() > 2)
    refuse("{}: points need one row each, but the array has shape {}", name, to_text(shape));
  Points points{shape.size() == 2 ? shape[1] : 1, std::move(values)};
  for (std::size_t k = 0; k < points.coordinates.size(); ++k)
    require_coordinate(name, k / points.dimension, k % points.dimension, points.coordinates[k]);
  return points;
}

double brightest(ConstValues values) {
  double most = -std::numeric_limits<double>::max();
  for (const double value : values) most = value > most ? value : most;
  return most;
}

double apply_tones(Values values, std::optional<double> white, const MassRules& rules) {
  if (white && std::isfinite(*white)) {
    for (double& value : values) value = *white - value;
  }
  if (rules.missing_is_zero)
    std::ranges::replace_if(
        values, [](double value) { return std::isnan(value); }, 0.0);
  double clipped = 0;
  for (double& value : rules.negative == Negative::kError ? Values() : values) {
    if (!(value < 0 && std::isfinite(value))) continue;
    if (rules.negative == Negative::kClip) clipped -= value;
    value = rules.negative == Negative::kAbs ? -value : 0;
  }
  return clipped;
}

Measure make_measure(std::string name, const ArrayInfo& info, Shape shape,
                     std::vector<double> values, const MassRules& rules) {
  Measure result{std::move(name), std::move(shape), std::move(values), {},
                 info.cell_sizes, info.orientation};
  std::vector<double>& mass = result.mass;
  result.white = info.white;
  if (rules.colour && (result.shape.size() < 2 || result.shape.back() != 3))
    refuse("{}: ‹colour› needs a picture, or a last axis of 3 channels, but it has shape {}",
           result.name, to_text(result.shape));
  if (rules.points) take_points(result, info, rules);
  const bool invert = !rules.points && rules.invert && !info.inverted;
  result.clipped = apply_tones(
      mass, invert ? std::optional(info.white.value_or(brightest(mass))) : std::nullopt, rules);
  result.total = normalize_measure(mass, result.name, result.shape, rules.may_be_empty);
  if (!rules.resize.empty()) resize(result, rules.resize, rules.colour);
  return result;
}

}  // namespace wbary
