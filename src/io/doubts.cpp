#include "io/doubts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

bool looks_like_colours(const Shape& shape) {
  return shape.size() == 3 && std::min(shape[0], shape[1]) >= 16 &&
         (shape[2] == 3 || shape[2] == 4);
}

/// As POT lays out its histograms.
bool only_columns_sum_to_one(Array& stack) {
  const Shape& shape = stack.info().shape;
  if (shape[0] <= shape[1] || size_of(shape) > 1'000'000) return false;
  std::vector<double> sums(shape[1]);
  const std::vector<double> values = stack.read_all();
  for (std::size_t k = 0; k < values.size(); ++k) sums[k % shape[1]] += values[k];
  return std::ranges::all_of(sums, [](double sum) { return std::abs(sum - 1) < 1e-5; });
}

}  // namespace

std::optional<std::string> doubt_of_cloud(const Measure& cloud) {
  const std::size_t count = cloud.points.size();
  if (!cloud.headings.empty() || count > 100 ||
      cloud.points.dimension < std::max<std::size_t>(8 * count, 16))
    return std::nullopt;
  return fmt::format(
      "{} was read as {} in {} dimensions; ‹axes› says which axis is the point and which the "
      "coordinate",
      cloud.name, counted(count, "point"), cloud.points.dimension);
}

void require_no_time(const Measure& measure) {
  const auto is_named = [](const Dimension& axis, std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, plain_name(axis.name)) > 0;
  };
  const Dimension* time = nullptr;
  bool has_space = false;
  for (std::size_t axis = 0; axis < measure.shape.size(); ++axis) {
    const Dimension& own = measure.along(axis);
    if (measure.shape[axis] == 1) continue;
    has_space = has_space || is_named(own, {"x", "y", "z", "lat", "lon", "rlat", "rlon"});
    if (is_named(own, {"time", "t", "date", "year", "month", "day", "valid_time", "lead_time",
                       "lead"}) ||
        own.units.find(" since ") != std::string::npos)
      time = &own;
  }
  if (time != nullptr && has_space)
    refuse(
        "{0}: its axis {1} is time; give ‹for-each› {1} for one solve at each, or name its axes "
        "with ‹axes› to move mass through time",
        measure.name, time->name);
}

void require_plain_measure(const Measure& measure, const MassRules& rules) {
  require_no_time(measure);
  if (!rules.colour && looks_like_colours(measure.shape) && measure.cell_sizes.empty() &&
      !measure.dimensions)
    refuse(
        "{}: its shape {} may be a picture's or a volume's; say which with ‹axes› y,x,colour or "
        "‹axes› z,y,x",
        measure.name, to_text(measure.shape));
}

void require_plain_stack(Array& stack) {
  const ArrayInfo& info = stack.info();
  const Shape& shape = info.shape;
  const std::string first = plain_name(info.along(0).name);
  const char* advice = nullptr;
  const bool is_field = first == "lat" || first == "lon";
  if (!is_field && (info.picture || !info.along(0).is_blank())) return;
  if (is_field) {
    advice = "if it is one field, name its axes with ‹axes›";
  } else if (looks_like_colours(shape)) {
    advice =
        "if it is one picture, give ‹axes› y,x,colour, and if the measures come last, ‹axes› "
        "y,x,measure";
  } else if (shape.size() == 3 && shape[0] >= 16 && shape[0] == shape[1] && shape[1] != shape[2]) {
    advice = "if the measures come last, give ‹axes› y,x,measure";
  } else if (shape.size() == 2 && only_columns_sum_to_one(stack)) {
    advice = "each of its columns sums to 1, and ‹transpose› takes those for the measures";
  } else {
    return;
  }
  refuse("{}: it does not look like {} of shape {}; {}; if it is that, give ‹axes› measure,{}",
         info.name, counted(shape[0], "measure"), to_text(stack.slice_shape(Axis::kFirst)), advice,
         shape.size() == 2   ? "x"
         : shape.size() == 3 ? "y,x"
                             : "z,y,x");
}

}  // namespace wbary::io
