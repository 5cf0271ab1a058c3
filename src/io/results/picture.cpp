#include "io/results/picture.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "io/results/colours.h"
#include "problem/measure.h"

namespace wbary::io {
namespace {

double real(std::size_t count) { return static_cast<double>(count); }
std::size_t whole(double value) {
  return value > 0 ? static_cast<std::size_t>(std::lround(std::min(value, 1e9))) : 0;
}

Picture blank(std::size_t height, std::size_t width) {
  return {height, width, std::vector<double>(height * width)};
}

/// Maps values onto [0, 1].
std::vector<double> levels(std::vector<double> values) {
  std::ranges::replace_if(
      values, [](double value) { return !std::isfinite(value); }, 0.0);
  const auto [lowest, highest] = std::ranges::minmax(values);
  for (double& value : values) value = highest > lowest ? (value - lowest) / (highest - lowest) : 0;
  return values;
}

/// Its coordinates if they are the inputs' own, and else the numbers of its cells.
PictureAxis axis_of(const Domain& domain, std::size_t axis, const char* otherwise) {
  const Dimension& own = domain.along(axis);
  std::string name = axis < domain.names.size() ? domain.names[axis] : own.name;
  if (name.empty()) name = otherwise;
  if (domain.names.empty() || axis >= domain.axes.size())
    return {name, 0, real(domain.shape[axis] - 1)};
  return {own.units.empty() ? name : name + " (" + own.units + ")", domain.axes[axis].front(),
          domain.axes[axis].back()};
}

/// `x` ascends from 0 to 1.
Picture curve(const std::vector<double>& x, const std::vector<double>& values, std::size_t size) {
  Picture picture = blank(size / 2, size * 3 / 2);
  const ColourScale scale(values);
  std::vector<double> y = values;
  for (double& value : y) value = scale.level(value);
  const double zero = scale.level(0);
  std::vector<double> heights(picture.width, zero);
  picture.is_curve = true;
  picture.down = {"", scale.highest, scale.lowest};
  for (std::size_t k = 0; k < x.size(); ++k) {
    const std::size_t next = std::min(k + 1, x.size() - 1);
    const std::size_t from = whole(x[k] * real(picture.width - 1));
    const std::size_t to = whole(x[next] * real(picture.width - 1));
    for (std::size_t column = from; column <= to; ++column) {
      const double height =
          std::lerp(y[k], y[next], to > from ? real(column - from) / real(to - from) : 0);
      if (std::abs(height - zero) > std::abs(heights[column] - zero)) heights[column] = height;
    }
  }
  const std::size_t thickness = 1 + size / 256;
  for (std::size_t column = 0; column < picture.width; ++column) {
    const auto row_of = [&](double height) {
      return whole((1 - height) * real(picture.height - 1));
    };
    const std::size_t top = row_of(heights[column]);
    const std::size_t foot = std::max({top, row_of(heights[column - (column > 0 ? 1 : 0)]),
                                       row_of(heights[std::min(column + 1, picture.width - 1)])});
    for (std::size_t row = std::min(top, row_of(zero)); row <= std::max(top, row_of(zero)); ++row)
      picture.at(row, column) = 0.35;
    for (std::size_t row = top; row < std::min(foot + thickness, picture.height); ++row)
      picture.at(row, column) = 1;
  }
  return picture;
}

Picture scatter(const Field& field, std::size_t size) {
  Points points = field.domain.support;
  std::vector<std::string> names = field.domain.names;
  if (const std::optional<Globe> globe = Globe::of_columns(field.domain.names)) {
    points = with_columns(globe->for_solver(std::move(points)), {1, 0});
    unwrap_longitudes(points, 0, field.values);
    names = {"longitude", "latitude"};
  }
  std::array<std::vector<double>, 2> axes;
  for (std::size_t k = 0; k < points.size(); ++k) {
    axes[0].push_back(points.coordinates[k * points.dimension]);
    axes[1].push_back(points.coordinates[k * points.dimension + (points.dimension > 1 ? 1 : 0)]);
  }
  // Coordinates of widely different ranges may be in unlike units, and are not drawn to scale.
  const auto range_of = [](const std::vector<double>& axis) {
    return std::ranges::max(axis) - std::ranges::min(axis);
  };
  const double ratio = range_of(axes[0]) / range_of(axes[1]);
  const double aspect = ratio > 0.25 && ratio < 4 ? ratio : 1;
  if (names.size() < 2) names = {"x0", "x1"};
  const PictureAxis across{names[0], std::ranges::min(axes[0]), std::ranges::max(axes[0])};
  const PictureAxis down{names[1], std::ranges::max(axes[1]), std::ranges::min(axes[1])};
  for (std::vector<double>& axis : axes) axis = levels(axis);
  if (points.dimension == 1) {
    std::vector<std::size_t> order(points.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::ranges::sort(order, {}, [&](std::size_t k) { return axes[0][k]; });
    std::ranges::transform(order, axes[1].begin(), [&](std::size_t k) { return field.values[k]; });
    std::ranges::sort(axes[0]);
    return curve(axes[0], axes[1], size);
  }
  Picture picture =
      blank(whole(real(size) / std::max(aspect, 1.0)), whole(real(size) * std::min(aspect, 1.0)));
  const std::size_t radius =
      whole(std::min(real(size) / 40, 0.3 * real(size) / std::sqrt(real(points.size()))));
  const std::vector<double>& masses = field.values;
  std::ranges::fill(picture.pixels, std::nan(""));
  picture.across = across;
  picture.down = down;
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (field.domain.free && masses[k] == 0) continue;
    const std::size_t left = whole(axes[0][k] * real(picture.width - 1 - 2 * radius));
    const std::size_t top = whole((1 - axes[1][k]) * real(picture.height - 1 - 2 * radius));
    for (std::size_t row = 0; row <= 2 * radius; ++row) {
      for (std::size_t column = 0; column <= 2 * radius; ++column) {
        double& pixel = picture.at(top + row, left + column);
        if (std::hypot(real(row) - real(radius), real(column) - real(radius)) <=
                real(radius) + 0.3 &&
            !(std::abs(pixel) > std::abs(masses[k])))
          pixel = masses[k];
      }
    }
  }
  return picture;
}

/// The means over all axes but two, with `zoom[axis]` pixels a cell.
Picture projection(const Field& field, const Shape& shape, std::size_t down, std::size_t across,
                   const std::vector<double>& zoom) {
  Shape strides(shape.size(), 1);
  for (std::size_t axis = shape.size() - 1; axis > 0; --axis)
    strides[axis - 1] = strides[axis] * shape[axis];
  const auto bins = [&](std::size_t axis) {
    return std::clamp<std::size_t>(whole(real(shape[axis]) * zoom[axis]), 1, shape[axis]);
  };
  Picture sums = blank(bins(down), bins(across));
  Picture counts = sums;
  for (std::size_t k = 0; k < field.values.size(); ++k) {
    const std::size_t row = k / strides[down] % shape[down] * sums.height / shape[down];
    const std::size_t column = k / strides[across] % shape[across] * sums.width / shape[across];
    sums.at(row, column) += field.values[k];
    counts.at(row, column) += 1;
  }
  std::ranges::transform(sums.pixels, counts.pixels, sums.pixels.begin(), std::divides());
  Picture picture = blank(std::max(sums.height, whole(real(shape[down]) * zoom[down])),
                          std::max(sums.width, whole(real(shape[across]) * zoom[across])));
  for (std::size_t row = 0; row < picture.height; ++row) {
    for (std::size_t column = 0; column < picture.width; ++column) {
      picture.at(row, column) =
          sums.at(row * sums.height / picture.height, column * sums.width / picture.width);
    }
  }
  return picture;
}

Picture side_by_side(std::vector<Picture> panels, std::size_t gap) {
  Picture sheet;
  for (const Picture& panel : panels)
    sheet = {std::max(sheet.height, panel.height), sheet.width + panel.width + gap, {}};
  sheet = blank(sheet.height, sheet.width - gap);
  std::ranges::fill(sheet.pixels, std::nan(""));
  std::size_t left = 0;
  for (Picture& panel : panels) {
    for (std::size_t row = 0; row < sheet.height; ++row) {
      if (row < panel.height) std::copy_n(&panel.at(row, 0), panel.width, &sheet.at(row, left));
    }
    left += panel.width + gap;
  }
  return sheet;
}

/// If it is a field of latitudes and longitudes: as a map, with north up and east to the right.
std::optional<Field> as_map(const Field& field) {
  const Domain& domain = field.domain;
  const auto found =
      domain.is_raster && domain.dimensions ? find_degrees(*domain.dimensions) : std::nullopt;
  if (!found || domain.axes.size() != domain.shape.size()) return std::nullopt;
  const auto [north, east] = *found;
  if (domain.shape[north] * domain.shape[east] != field.values.size()) return std::nullopt;
  Shape order{north, east};
  for (std::size_t axis = 0; axis < domain.shape.size(); ++axis) {
    if (axis != north && axis != east) order.push_back(axis);
  }
  const std::vector<bool> flips{direction_of(domain.axes[north]) > 0,
                                direction_of(domain.axes[east]) < 0};
  Field map{{.shape = {domain.shape[north], domain.shape[east]},
             .axes = {domain.axes[north], domain.axes[east]},
             .names = {"latitude", "longitude"},
             .is_raster = true},
            rearranged(field.values, domain.shape, order, flips)};
  for (std::size_t axis = 0; axis < 2; ++axis) {
    if (flips[axis]) std::ranges::reverse(map.domain.axes[axis]);
  }
  return map;
}

}  // namespace

Picture draw(const Field& field, std::size_t size, bool keep_cells) {
  if (const std::optional<Field> map = as_map(field)) return draw(*map, size, keep_cells);
  if (field.domain.support.size() > 0 && !field.domain.colour) return scatter(field, size);
  if (field.domain.colour) {
    Field grey{field.domain, std::vector<double>(field.values.size() / 3)};
    for (std::size_t k = 0; k < field.values.size(); ++k) grey.values[k / 3] += field.values[k];
    grey.domain.colour = false;
    grey.domain.shape.pop_back();
    return draw(grey, size, keep_cells);
  }
  if (field.domain.axes.size() == 1 && field.domain.shape.size() == 1)
    return scatter({{.support = {1, field.domain.axes[0]}}, field.values}, size);
  Shape shape, long_axes;
  std::vector<double> zoom;
  const std::vector<double> spacing = field.domain.spacing();
  double longest = 0;
  for (std::size_t axis = 0; axis < field.domain.shape.size(); ++axis) {
    if (field.domain.shape[axis] == 1) continue;
    shape.push_back(field.domain.shape[axis]);
    long_axes.push_back(axis);
    // The coordinates of points may be in unlike units, so steps far apart are not to scale.
    const bool to_scale =
        axis < spacing.size() && spacing[axis] > 0 && std::ranges::max(spacing) < 1e300;
    zoom.push_back(to_scale ? spacing[axis] : 1);
  }
  if (shape.size() <= 1) {
    std::vector<double> x(field.values.size());
    std::iota(x.begin(), x.end(), 0.0);
    return curve(levels(x), field.values, size);
  }
  if (std::ranges::max(zoom) > 10 * std::ranges::min(zoom)) std::ranges::fill(zoom, 1);
  const double finest = std::ranges::min(zoom);
  for (std::size_t axis = 0; axis < shape.size(); ++axis)
    longest = std::max(longest, real(shape[axis]) * (zoom[axis] /= finest));
  for (double& factor : zoom)
    factor *= keep_cells && longest <= 4096 ? std::max(1.0, std::floor(real(size) / longest))
                                            : real(keep_cells ? 4096 : size) / longest;
  if (shape.size() == 2) {
    Picture picture = projection(field, shape, 0, 1, zoom);
    picture.down = axis_of(field.domain, long_axes[0], "row");
    picture.across = axis_of(field.domain, long_axes[1], "column");
    return picture;
  }
  return side_by_side({projection(field, shape, 1, 2, zoom), projection(field, shape, 0, 2, zoom),
                       projection(field, shape, 0, 1, zoom)},
                      1 + size / 64);
}

std::string sketch(const Field& field) {
  constexpr std::string_view kShades = " .:-=+*#%@";
  const auto long_axes =
      std::ranges::count_if(field.domain.shape, [](std::size_t length) { return length > 1; });
  Picture picture = draw(field, long_axes > 2 ? 24 : 40, false);
  const ColourScale scale(picture.pixels);
  std::string text;
  // A character is twice as tall as it is wide.
  for (std::size_t row = 0; row < picture.height; row += 2) {
    text += "  |";
    for (std::size_t column = 0; column < picture.width; ++column) {
      const double level =
          (scale.level(picture.at(row, column)) +
           scale.level(picture.at(std::min(row + 1, picture.height - 1), column))) /
          2;
      text += kShades[whole(level * real(kShades.size() - 1))];
    }
    text += "|\n";
  }
  return text;
}

}  // namespace wbary::io
