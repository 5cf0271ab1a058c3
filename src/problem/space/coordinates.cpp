#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "geometry/cloud/cloud.h"
#include "problem/space/grid.h"
#include "problem/space/kinds.h"

namespace wbary {
namespace {

/// The measures are matched already, so the reference's coordinates are those of all.
class CoordinateSpace final : public GridSpace {
 public:
  explicit CoordinateSpace(SpaceInputs inputs) : GridSpace(std::move(inputs)) {
    const Dimensions& dimensions = *reference_.dimensions;
    std::optional<Globe> globe;
    double longitude = 0;
    if (const std::optional<Shape> axes = latitude_and_longitude(reference_)) {
      globe = Globe{(*axes)[1] < (*axes)[0]};
      longitude = std::ranges::max(reference_.along((*axes)[1]).ticks);
    }
    take_globe(globe, longitude);
    comm_.agree([&] {
      const bool even = is_even_grid(dimensions) && !domain_.globe;
      even || !settings_.spacing.empty() ? lay_even_grid() : list_cells();
    });
    const auto says_nothing = [](const Dimension& each) {
      return each.name.empty() && only_count(each.names());
    };
    if (!settings_.spacing.empty() || std::ranges::all_of(dimensions, says_nothing)) return;
    domain_.is_raster = true;
    for (std::size_t axis = 0; axis < dimensions.size(); ++axis) {
      const Dimension& own = dimensions[axis];
      if (!own.ticks.empty()) domain_.axes[axis] = own.ticks;
      domain_.names.push_back(own.name.empty() ? fmt::format("x{}", axis) : own.name);
    }
  }

 private:
  Points places(std::size_t measure) const override {
    return domain_.globe ? for_solver(on_the_globe()) : GridSpace::places(measure);
  }

  /// Each axis's mean step. Steps in unlike units have no ratio, so they then count as equal.
  std::vector<double> mean_steps() {
    const Shape& shape = reference_.shape;
    std::vector<double> steps(shape.size(), 1);
    std::optional<std::string> units;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      const Dimension& own = reference_.along(axis);
      if (shape[axis] == 1) continue;
      if (own.ticks.empty() || units.value_or(plain_units(own.units)) != plain_units(own.units)) {
        if (comm_.is_root())
          notes_.push_back(fmt::format(
              "{}: its axes have no common unit, so a step along each costs the same; ‹spacing› "
              "sets the steps",
              reference_.name));
        return std::vector<double>(shape.size(), 1);
      }
      units = plain_units(own.units);
      steps[axis] = extent_of(axis) / static_cast<double>(shape[axis] - 1);
    }
    return steps;
  }

  double extent_of(std::size_t axis) const {
    const std::vector<double>& own = reference_.along(axis).ticks;
    if (own.back() == own[0])
      refuse("{}: all coordinates along its axis {} are equal", reference_.name, axis);
    return std::abs(own.back() - own[0]);
  }

  void lay_even_grid() {
    std::vector<double> steps = settings_.spacing.empty() ? mean_steps() : std::vector<double>();
    const double usual =
        steps.empty()
            ? 0
            : steps[std::ranges::max_element(reference_.shape) - reference_.shape.begin()];
    bool square = true;
    for (std::size_t axis = 0; axis < steps.size(); ++axis)
      square = square && (reference_.shape[axis] == 1 || std::abs(steps[axis] / usual - 1) < 1e-4);
    if (square) steps.clear();
    reference_.cell_sizes = steps;
    for (Measure& measure : mine_) {
      if (measure.dimensions || measure.cell_sizes.empty()) measure.cell_sizes = steps;
    }
    lay_grid();
  }

  /// The longest axis spans 1, as on an even grid.
  std::vector<std::vector<double>> scaled_axes() {
    const Shape& shape = reference_.shape;
    const std::vector<double> steps = mean_steps();
    double longest = 0;
    for (std::size_t axis = 0; axis < shape.size(); ++axis)
      longest = std::max(longest, steps[axis] * static_cast<double>(shape[axis] - 1));
    std::vector<std::vector<double>> axes;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      const std::vector<double>& own = reference_.along(axis).ticks;
      axes.push_back(ticks(0, steps[axis] / longest, shape[axis]));
      const double factor = own.size() < 2 ? 0 : axes[axis].back() / extent_of(axis);
      for (std::size_t k = 0; k < own.size(); ++k)
        axes[axis][k] = std::abs(own[k] - own[0]) * factor;
    }
    return axes;
  }

  Points on_the_globe() const {
    Domain globe{reference_.shape};
    for (std::size_t axis = 0; axis < globe.shape.size(); ++axis) {
      globe.axes.push_back(reference_.along(axis).ticks);
      globe.axes.back().resize(globe.shape[axis]);
    }
    return with_columns(globe.cells(), latitude_and_longitude(reference_).value_or(Shape()));
  }

  void list_cells() {
    check_shapes();
    if (settings_.periodic)
      settings_.origins.reject("periodic", "it needs axes of even steps, or ‹spacing›");
    domain_.shape = reference_.shape;
    domain_.axes = scaled_axes();
    domain_.dimensions = reference_.dimensions;
    if (mine_.empty()) return;
    const auto cells = std::make_shared<Points>(domain_.globe ? on_the_globe() : domain_.cells());
    std::ranges::fill(geometries_, naming(reference_.name,
                                          [&] { return costs_from(*cells, cells, kMostStored); }));
    if (holds_own_costs()) own_costs_ = geometry_of_sites({cells, cells, {metric_}});
  }
};

}  // namespace

std::optional<Shape> latitude_and_longitude(const Measure& measure) {
  const auto found = measure.dimensions ? find_degrees(*measure.dimensions) : std::nullopt;
  if (!found) return std::nullopt;
  const Shape axes(found->begin(), found->end());
  const bool flat = !measure.along(axes[0]).ticks.empty() &&
                    !measure.along(axes[1]).ticks.empty() &&
                    measure.shape[axes[0]] * measure.shape[axes[1]] == size_of(measure.shape);
  return flat ? std::optional(axes) : std::nullopt;
}

SpacePtr coordinate_space(SpaceInputs inputs) {
  return std::make_unique<CoordinateSpace>(std::move(inputs));
}

}  // namespace wbary
