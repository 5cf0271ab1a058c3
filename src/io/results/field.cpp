#include "io/results/field.h"
#include "io/hdf5/coordinates.h"
#include "problem/affine.h"

#include <fmt/format.h>

namespace wbary::io {

namespace {

constexpr const char* kFramesPath = "/frames";
constexpr const char* kFrameSupportsPath = "/frame_supports";

std::vector<double> factors_of(const Store& file, const char* path, std::size_t count) {
  Attributes attributes = file.attributes(path);
  const auto* factors = std::get_if<std::vector<double>>(&attributes["to_input_units"]);
  return factors != nullptr && factors->size() == count ? *factors : std::vector<double>();
}

std::string bin_names_path(std::size_t axis) { return fmt::format("/bin_names/x{}", axis); }

void describe_axis(Store& file, const std::string& path, const std::string& name,
                   const std::string& units) {
  if (!name.empty()) file.set(path, {{"long_name", name}});
  if (!units.empty()) file.set(path, {{"units", units}});
}

SharedDimensions read_dimensions(const Store& file, const Domain& domain) {
  Dimensions dimensions(domain.shape.size());
  for (std::size_t axis = 0; axis < dimensions.size(); ++axis) {
    Dimension& each = dimensions[axis];
    if (file.has(bin_names_path(axis))) each.labels = file.read_strings(bin_names_path(axis));
    if (each.labels.size() != domain.shape[axis]) each.labels.clear();
    if (axis >= domain.axes.size()) continue;
    const Attributes attributes = file.attributes(axis_path(axis));
    each.name =
        axis < domain.names.size() ? domain.names[axis] : h5::text_in(attributes, "long_name");
    each.units = h5::text_in(attributes, "units");
  }
  return shared(std::move(dimensions));
}

/// None if they are not those of these vertices.
std::vector<std::uint32_t> read_triangles(const Store& file, const Points& vertices) {
  if (!file.has("/faces")) return {};
  const std::vector<double> corners = file.read("/faces");
  const auto is_vertex = [&](double corner) {
    return corner >= 0 && corner < static_cast<double>(vertices.size());
  };
  if (corners.size() % 3 != 0 || !std::ranges::all_of(corners, is_vertex) ||
      !std::ranges::all_of(vertices.coordinates, [](double x) { return std::abs(x) < 1e100; }))
    return {};
  return {corners.begin(), corners.end()};
}

}  // namespace

std::string axis_path(std::size_t axis) { return fmt::format("/axes/x{}", axis); }

void reserve_on(Store& file, const std::string& path, Shape shape, const Domain& domain,
                const Tones& tones) {
  const std::size_t leading = shape.size();
  shape.insert(shape.end(), domain.shape.begin(), domain.shape.end());
  file.reserve(path, shape);
  file.set(path, {{"spacing", domain.spacing()},
                  {Projection::of(domain.orientation) ? "map_placement" : "nifti_orientation",
                   domain.orientation}});
  for (std::size_t axis = 0; axis < domain.axes.size(); ++axis) {
    file.write(axis_path(axis), {domain.shape[axis]}, domain.axes[axis]);
    file.attach_scale(path, leading + axis, axis_path(axis));
    describe_axis(file, axis_path(axis),
                  axis < domain.names.size() ? domain.names[axis] : domain.along(axis).name,
                  domain.names.empty() ? "" : domain.along(axis).units);
  }
  for (std::size_t axis = 0; axis < domain.shape.size(); ++axis) {
    if (const Dimension& own = domain.along(axis); own.labels.size() == domain.shape[axis])
      file.write(bin_names_path(axis), own.labels);
  }
  if (domain.is_raster) file.set(path, {{"raster", std::int64_t{1}}});
  if (!domain.names.empty()) file.write("/coordinates/names", domain.names);
  file.set(path, {{"to_input_units", tones.factors},
                  {"inverted", std::int64_t{tones.inverted}},
                  {"colour", std::int64_t{domain.colour}}});
  if (!tones.quantity.name.empty()) file.set(path, {{"variable", tones.quantity.name}});
  if (!tones.quantity.units.empty()) file.set(path, {{"input_units", tones.quantity.units}});
  if (tones.white) file.set(path, {{"white", *tones.white}});
  if (domain.free) file.set(path, {{"free_support", std::int64_t{1}}});
  if (domain.support.size() > 0)
    file.write("/support", {domain.support.size(), domain.support.dimension},
               domain.support.coordinates);
  if (const auto& corners = domain.triangles; !corners.empty())
    file.write("/faces", {corners.size() / 3, 3},
               std::vector<std::int64_t>(corners.begin(), corners.end()));
}

void write_bins(Store& file, const std::string& group, const Measure& measure,
                const std::string& dataset) {
  for (std::size_t axis = 0; axis < measure.shape.size(); ++axis) {
    const Dimension& own = measure.along(axis);
    const std::string path = fmt::format("{}/x{}", group, axis);
    if (own.ticks.size() == measure.shape[axis]) {
      file.write(path, {own.ticks.size()}, own.ticks);
    } else if (own.labels.size() == measure.shape[axis]) {
      file.write(path, own.labels);
    } else {
      continue;
    }
    describe_axis(file, path, own.name, own.units);
    file.attach_scale(dataset, axis, path);
  }
}

Domain read_domain(const Store& file, const std::string& path, std::size_t leading) {
  Domain domain{file.shape(path)};
  domain.shape.erase(
      domain.shape.begin(),
      domain.shape.begin() + static_cast<std::ptrdiff_t>(std::min(leading, domain.shape.size())));
  for (std::size_t axis = 0; axis < domain.shape.size() && file.has(axis_path(axis)); ++axis) {
    domain.axes.push_back(file.read(axis_path(axis)));
    domain.axes.back().resize(domain.shape[axis]);
  }
  if (file.has("/support")) {
    const Shape shape = file.shape("/support");
    if (shape.size() == 2 && shape[0] == size_of(domain.shape) && shape[1] > 0)
      domain.support = {shape[1], file.read("/support")};
  }
  domain.triangles = read_triangles(file, domain.support);
  Attributes attributes = file.attributes(path);
  domain.free = attributes.contains("free_support") && domain.support.size() > 0;
  if (file.has("/coordinates/names")) domain.names = file.read_strings("/coordinates/names");
  for (const char* name : {"nifti_orientation", "map_placement"}) {
    if (const auto* orientation = std::get_if<std::vector<double>>(&attributes[name]))
      domain.orientation = *orientation;
  }
  domain.colour = attributes["colour"] == Value(std::int64_t{1}) && domain.shape.size() > 1 &&
                  domain.shape.back() == 3;
  domain.is_raster = attributes.contains("raster");
  domain.dimensions = read_dimensions(file, domain);
  return domain;
}

std::vector<double> read_spreads(const Store& file) {
  return file.has("/coordinates/scale") ? file.read("/coordinates/scale") : std::vector<double>();
}

Field read_barycenter(const Store& file, std::size_t leading) {
  Field field{read_domain(file, kBarycenterPath, leading), file.read(kBarycenterPath)};
  Attributes attributes = file.attributes(kBarycenterPath);
  field.tones.inverted = attributes["inverted"] == Value(std::int64_t{1});
  if (const auto* white = std::get_if<double>(&attributes["white"])) field.tones.white = *white;
  field.tones.factors = factors_of(file, kBarycenterPath, 1);
  field.tones.quantity = {h5::text_in(attributes, "variable"),
                          h5::text_in(attributes, "input_units")};
  return field;
}

void write_frames(Store& file, const Field& frames) {
  Shape shape = frames.domain.shape;
  shape.insert(shape.begin(), frames.frames);
  file.write(kFramesPath, shape, frames.values);
  file.set(kFramesPath, {{"to_input_units", frames.tones.factors}});
  if (const Points& supports = frames.frame_supports; supports.size() > 0)
    file.write(kFrameSupportsPath, {shape[0], shape[1], supports.dimension}, supports.coordinates);
  for (std::size_t axis = 0; axis < frames.domain.axes.size(); ++axis)
    file.attach_scale(kFramesPath, axis + 1, axis_path(axis));
}

Field read_frames(const Store& file) {
  Field field = read_barycenter(file);
  if (!file.has(kFramesPath) || field.values.empty()) return field;
  const Shape shape = file.shape(kFramesPath);
  if (shape.empty() || size_of(shape) == 0) return field;
  if (field.domain.free) {
    const Shape wanted{shape[0], shape.back(), field.domain.support.dimension};
    if (shape.size() != 2 || !file.has(kFrameSupportsPath) ||
        file.shape(kFrameSupportsPath) != wanted)
      return field;
    field.domain.shape = {shape[1]};
    field.frame_supports = {wanted[2], file.read(kFrameSupportsPath)};
  } else if (size_of(shape) != shape[0] * field.values.size()) {
    return field;
  }
  field.values = file.read(kFramesPath);
  field.frames = shape[0];
  field.tones.factors = factors_of(file, kFramesPath, field.frames);
  return field;
}

}  // namespace wbary::io
