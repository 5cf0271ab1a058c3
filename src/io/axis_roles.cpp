#include "io/axis_roles.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "io/image.h"
#include "problem/match.h"

namespace wbary::io {
namespace {

bool is_any_of(std::string_view name, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, plain_name(name)) > 0;
}

bool is_spatial(const Dimension& dimension) {
  return is_any_of(dimension.name, {"x", "y", "z", "lat", "lon", "rlat", "rlon", "wavelength",
                                    "wavenumber", "frequency", "mz", "bin"});
}

Shape usual_order(const std::vector<std::string>& axes) {
  Shape order(axes.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::stable_sort(order, {}, [&](std::size_t axis) { return role_of(axes[axis]); });
  return order;
}

/// The same values under another description, still read a slice at a time.
class Relabelled final : public Array {
 public:
  Relabelled(ArrayInfo info, ArrayPtr array) : Array(std::move(info)), array_(std::move(array)) {}

  void read_part(std::optional<SliceAt> slice, std::size_t first, Values out) override {
    array_->read_part(slice, first, out);
  }

 private:
  std::vector<double> whole() override { return array_->read_all(); }
  Slices slices(Axis axis, std::span<const std::size_t> indices) override {
    return array_->read(axis, indices);
  }

  ArrayPtr array_;
};

/// From a last axis of grey or of red, green and blue, with or without opacity.
ArrayPtr as_picture(ArrayInfo info, const std::vector<double>& values, const ReadOptions& options) {
  const std::size_t channels = info.shape.back();
  if (channels > 4)
    refuse("{}: a colour has at most 4 channels, but that axis has {}", info.name, channels);
  ReadOptions plain = options;
  plain.invert = options.invert && !info.inverted;
  Pages pages(info.name, plain, {1, values.size() / channels}, info.white);
  pages.add<double>(values, channels);
  info.shape.pop_back();
  info.dimensions.pop_back();
  if (!info.cell_sizes.empty()) info.cell_sizes.pop_back();
  if (options.colour) info.shape.push_back(pages.channels());
  info.picture = true;
  info.inverted = info.white.has_value();
  return array_in_memory(std::move(info), pages.finish()->read_all());
}

}  // namespace

AxisRole role_of(std::string_view name) {
  if (is_any_of(name, {"measure", "subset"})) return AxisRole::kMeasure;
  if (is_any_of(name, {"point", "draw"})) return AxisRole::kPoint;
  if (is_any_of(name, {"coordinate", "parameter"})) return AxisRole::kCoordinate;
  return is_any_of(name, {"colour", "color"}) ? AxisRole::kColour : AxisRole::kGrid;
}

bool has_role(const std::vector<std::string>& axes, AxisRole role) {
  return std::ranges::count(axes, role, role_of) > 0;
}

std::vector<std::string> implied_axes(const ArrayInfo& info, bool is_lone, bool points) {
  const Dimensions& all = info.dimensions;
  if (all.size() < 2 || info.is_table || info.picture) return {};
  std::vector<std::string> axes;
  for (const Dimension& each : all) axes.push_back(each.name);
  const auto colour = std::ranges::find(axes, AxisRole::kColour, role_of);
  if (colour != axes.end() && axes.size() > 2 &&
      info.shape[static_cast<std::size_t>(colour - axes.begin())] <= 4) {
    if (is_lone && axes.size() == 4 && !has_role(axes, AxisRole::kMeasure))
      axes[role_of(axes[0]) == AxisRole::kColour ? 1 : 0] = "measure";
    return axes;
  }
  if (points) {
    if (std::ranges::count(axes, AxisRole::kGrid, role_of) == 0) return axes;
    if (role_of(axes.back()) != AxisRole::kPoint &&
        role_of(axes[axes.size() - 2]) != AxisRole::kCoordinate)
      return {};
    axes.assign(axes.size() - 2, "measure");
    axes.insert(axes.end(), {"coordinate", "point"});
    return axes;
  }
  if (!is_lone || info.kind != ArrayInfo::Kind::kArray) return {};
  if (has_role(axes, AxisRole::kMeasure))
    return role_of(axes[0]) == AxisRole::kMeasure ? std::vector<std::string>() : axes;
  const auto other = std::ranges::find_if_not(all, is_spatial);
  if (other == all.begin() || std::ranges::count_if(all, is_spatial) + 1 != std::ssize(all) ||
      other->name.empty())
    return {};
  axes[static_cast<std::size_t>(other - all.begin())] = "measure";
  return axes;
}

ArrayPtr with_axes(ArrayPtr array, const std::vector<std::string>& axes,
                   const ReadOptions& options) {
  using enum AxisRole;
  const ArrayInfo& before = array->info();
  if (axes.size() != before.shape.size())
    refuse("{}: ‹axes› has {}, but its shape is {}", before.name, counted(axes.size(), "name"),
           to_text(before.shape));
  const bool clouds = options.table.points && !has_role(axes, kColour);
  if (clouds ? has_role(axes, kGrid) || !has_role(axes, kPoint) : has_role(axes, kCoordinate))
    refuse("{}: for clouds ‹axes› needs a point, and else only measure and coordinate",
           before.name);
  ArrayInfo info = before;
  info.dimensions.resize(axes.size());
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    Dimension& each = info.dimensions[axis];
    if (each.name.empty() && role_of(axes[axis]) == kGrid) each.name = axes[axis];
  }
  const bool is_stack = has_role(axes, kMeasure);
  info.kind = is_stack ? ArrayInfo::Kind::kStack : ArrayInfo::Kind::kMeasure;
  info.by_columns = false;
  info.picture = info.picture && !clouds;
  if (std::ranges::count(axes, kGrid, role_of) + (is_stack ? 1 : 0) == std::ssize(axes) &&
      (!is_stack || role_of(axes[0]) == kMeasure || role_of(axes.back()) == kMeasure)) {
    if (role_of(axes.back()) == kMeasure) info.kind = ArrayInfo::Kind::kSeries;
    if (axes.size() == 1 && is_stack) refuse("{}: ‹axes› leaves the measures no axis", info.name);
    return std::make_unique<Relabelled>(std::move(info), std::move(array));
  }

  const Shape order = usual_order(axes);
  const Dimensions dimensions = std::exchange(info.dimensions, {});
  info.shape.clear();
  info.cell_sizes.clear();
  for (std::size_t k = 0; k < order.size(); ++k) {
    const AxisRole role = role_of(axes[order[k]]);
    if (k > 0 && role != kGrid && role == role_of(axes[order[k - 1]])) {
      info.shape.back() *= before.shape[order[k]];
      info.dimensions.back() = {};
      continue;
    }
    info.shape.push_back(before.shape[order[k]]);
    info.dimensions.push_back(dimensions[order[k]]);
    if (before.cell_sizes.size() == axes.size())
      info.cell_sizes.push_back(before.cell_sizes[order[k]]);
  }
  if (clouds && !has_role(axes, kCoordinate)) info.shape.push_back(1);
  std::vector<double> values = rearranged(array->read_all(), before.shape, order);
  return has_role(axes, kColour) ? as_picture(std::move(info), values, options)
                                 : array_in_memory(std::move(info), std::move(values));
}

std::vector<double> in_own_order(ConstValues values, const Shape& shape,
                                 const std::vector<std::string>& axes) {
  const Shape order = usual_order(axes);
  Shape usual, back(order.size());
  for (const std::size_t axis : order) {
    back[axis] = usual.size();
    usual.push_back(shape[axis]);
  }
  return rearranged(values, usual, back);
}

}  // namespace wbary::io
