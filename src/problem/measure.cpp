#include "problem/measure.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "problem/affine.h"
#include "problem/resize.h"

namespace wbary {
namespace {

void require_coordinate(const std::string& name, std::size_t row, std::size_t column, double x,
                        bool may_skip = false) {
  if (std::isnan(x) && may_skip)
    refuse("{}: the value at [{}, {}] is nan; ‹missing› zero allows gaps", name, row, column);
  if (!(std::abs(x) < 1e100))
    refuse("{}: the value at [{}, {}] is {}; it must be finite and within ±1e100", name, row,
           column, x);
}

/// Turns the measure's values, as the file has them, into points and their masses.
void take_points(Measure& measure, const ArrayInfo& info, const MassRules& rules) {
  std::vector<std::string> names = measure.along(1).labels;
  measure.dimensions = nullptr;
  if (info.picture) {
    measure.picture = measure.shape;
    measure.picture.back() = 3;
    measure.shape = {measure.mass.size() / 4, 4};
    for (double& value : measure.mass) value /= info.white.value_or(1);
    names = {"red", "green", "blue"};
  }
  if (measure.shape.size() > 2)
    refuse(
        "{}: points need one row each, but the array has shape {}; say what its axes are with "
        "‹axes›",
        measure.name, to_text(measure.shape));
  const Points all{measure.shape.size() == 2 ? measure.shape[1] : 1, std::move(measure.mass)};
  ColumnChoice choice =
      info.chosen
          ? *info.chosen
          : Columns{info.name, info.picture ? 3 : all.dimension, names}.choose(rules.columns);
  measure.counted = !choice.mass;
  if (info.picture && !choice.mass) choice.mass = 3;  // Its opacity.
  for (const std::size_t column : choice.coordinates) {
    if (column < names.size()) measure.headings.push_back(names[column]);
  }
  require_memory(8 * static_cast<double>(all.size() * (choice.coordinates.size() + 2)),
                 fmt::format("{}: a cloud of {} points", measure.name, all.size()),
                 "use more ranks, or ‹select› fewer clouds");
  measure.points = {choice.coordinates.size()};
  measure.points.coordinates.reserve(all.size() * choice.coordinates.size());
  measure.mass = {};
  measure.mass.reserve(all.size());
  for (std::size_t row = 0; row < all.size(); ++row) {
    const double* cells = &all.coordinates[row * all.dimension];
    const auto is_empty = [&](std::size_t column) { return std::isnan(cells[column]); };
    if (rules.missing_is_zero &&
        (rules.keeps_gaps ? std::ranges::all_of(choice.coordinates, is_empty)
                          : std::ranges::any_of(choice.coordinates, is_empty)))
      continue;
    for (const std::size_t column : choice.coordinates) {
      if (!rules.missing_is_zero || !is_empty(column))
        require_coordinate(measure.name, row, column, cells[column], true);
      measure.points.coordinates.push_back(cells[column]);
    }
    if (rules.missing_is_zero) measure.rows.push_back(row);
    measure.mass.push_back(choice.mass ? cells[*choice.mass] : 1);
  }
  if (measure.mass.empty()) refuse("{}: it has no rows left, since each has a gap", measure.name);
  measure.table_rows = all.size();
  measure.rows_with_gaps = all.size() - measure.mass.size();
  if (measure.rows_with_gaps > 0) measure.picture.clear();
  measure.shape = {measure.mass.size()};
}

Measure signed_measure(const Measure& layout, const ArrayInfo& info, std::vector<double> values,
                       MassRules rules) {
  rules.negative = Negative::kAbs;
  Measure sizes = make_measure(layout, info, values, rules);
  rules.negative = Negative::kClip;
  rules.may_be_empty = true;
  sizes.signs.push_back(make_measure(layout, info, values, rules));
  for (double& value : values) value = -value;
  sizes.signs.push_back(make_measure(layout, info, std::move(values), rules));
  return sizes;
}

}  // namespace

Measure Measure::layout() const {
  Measure bare{name, shape, {}, {points.dimension}, cell_sizes, orientation, headings};
  bare.dimensions = dimensions;
  return bare;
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

Points divided_by(Points points, ConstValues spreads) {
  for (std::size_t k = 0; k < points.coordinates.size() && !spreads.empty(); ++k)
    points.coordinates[k] /= spreads[k % spreads.size()];
  return points;
}

Points multiplied_by(Points points, ConstValues spreads) {
  for (std::size_t k = 0; k < points.coordinates.size() && !spreads.empty(); ++k)
    points.coordinates[k] *= spreads[k % spreads.size()];
  return points;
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
  const bool marks_gaps = rules.missing_is_zero && !rules.points;
  for (double& value : values)
    value = rules.missing_is_zero && std::isnan(value) ? (marks_gaps ? kGap : 0) : value + 0.0;
  double clipped = 0;
  for (double& value : rules.negative == Negative::kError ? Values() : values) {
    if (!(value < 0 && std::isfinite(value))) continue;
    if (rules.negative == Negative::kClip) clipped -= value;
    value = rules.negative == Negative::kAbs ? -value : 0;
  }
  return clipped;
}

void require_no_channels(const Measure& measure, const MassRules& rules) {
  for (std::size_t axis = 0; axis + (rules.colour ? 1 : 0) < measure.shape.size(); ++axis) {
    if (measure.along(axis).is_channels)
      refuse(
          "{}: its {} channels are no direction in space; save one of them, or make each a measure "
          "with ‹axes›",
          measure.name, measure.shape[axis]);
  }
}

Measure make_measure(Measure layout, const ArrayInfo& info, std::vector<double> values,
                     const MassRules& rules) {
  if (rules.negative == Negative::kSplit)
    return signed_measure(layout, info, std::move(values), rules);
  Measure result = std::move(layout);
  result.mass = std::move(values);
  std::vector<double>& mass = result.mass;
  result.white = info.white;
  if (rules.colour && (result.shape.size() < 2 || result.shape.back() != 3))
    refuse("{}: ‹colour› needs a picture, or a last axis of 3 channels, but it has shape {}",
           result.name, to_text(result.shape));
  require_no_channels(result, rules);
  if (rules.points) take_points(result, info, rules);
  const bool invert = !rules.points && rules.invert && !info.inverted;
  result.clipped = apply_tones(
      mass, invert ? std::optional(info.white.value_or(brightest(mass))) : std::nullopt, rules);
  result.total = normalize_measure(mass, result.name, result.shape, rules.may_be_empty);
  if (!rules.resize.empty()) resize(result, rules.resize, rules.colour);
  return result;
}

}  // namespace wbary
