#include "io/results/field.h"

#include <fmt/format.h>

namespace wbary::io {

namespace {

constexpr const char* kFramesPath = "/frames";

std::vector<double> factors_of(const Store& file, const char* path, std::size_t count) {
  Attributes attributes = file.attributes(path);
  const auto* factors = std::get_if<std::vector<double>>(&attributes["to_input_units"]);
  return factors != nullptr && factors->size() == count ? *factors : std::vector<double>();
}

}  // namespace

std::string axis_path(std::size_t axis) { return fmt::format("/axes/x{}", axis); }

void reserve_barycenter(Store& file, const Domain& domain, const Tones& tones) {
  file.reserve(kBarycenterPath, domain.shape);
  file.set(kBarycenterPath,
           {{"spacing", domain.spacing()}, {"nifti_orientation", domain.orientation}});
  for (std::size_t axis = 0; axis < domain.axes.size(); ++axis) {
    file.write(axis_path(axis), {domain.shape[axis]}, domain.axes[axis]);
    file.attach_scale(kBarycenterPath, axis, axis_path(axis));
  }
  if (!domain.names.empty()) file.write("/coordinates/names", domain.names);
  file.set(kBarycenterPath, {{"to_input_units", tones.factors},
                             {"inverted", std::int64_t{tones.inverted}},
                             {"colour", std::int64_t{domain.colour}}});
  if (tones.white) file.set(kBarycenterPath, {{"white", *tones.white}});
  if (domain.free) file.set(kBarycenterPath, {{"free_support", std::int64_t{1}}});
  if (domain.support.size() > 0)
    file.write("/support", {domain.support.size(), domain.support.dimension},
               domain.support.coordinates);
}

Field read_barycenter(const Store& file) {
  Field field{{file.shape(kBarycenterPath)}, file.read(kBarycenterPath)};
  Domain& domain = field.domain;
  for (std::size_t axis = 0; axis < domain.shape.size() && file.has(axis_path(axis)); ++axis) {
    domain.axes.push_back(file.read(axis_path(axis)));
    domain.axes.back().resize(domain.shape[axis]);
  }
  if (file.has("/support")) {
    const Shape shape = file.shape("/support");
    if (shape.size() == 2 && shape[0] == field.values.size() && shape[1] > 0)
      domain.support = {shape[1], file.read("/support")};
  }
  Attributes attributes = file.attributes(kBarycenterPath);
  domain.free = attributes.contains("free_support") && domain.support.size() > 0;
  if (file.has("/coordinates/names")) domain.names = file.read_strings("/coordinates/names");
  if (const auto* orientation = std::get_if<std::vector<double>>(&attributes["nifti_orientation"]))
    domain.orientation = *orientation;
  domain.colour = attributes["colour"] == Value(std::int64_t{1}) && domain.shape.size() > 1 &&
                  domain.shape.back() == 3;
  field.tones.inverted = attributes["inverted"] == Value(std::int64_t{1});
  if (const auto* white = std::get_if<double>(&attributes["white"])) field.tones.white = *white;
  field.tones.factors = factors_of(file, kBarycenterPath, 1);
  return field;
}

void write_frames(Store& file, const Field& frames) {
  Shape shape = frames.domain.shape;
  shape.insert(shape.begin(), frames.frames);
  file.write(kFramesPath, shape, frames.values);
  file.set(kFramesPath, {{"to_input_units", frames.tones.factors}});
  for (std::size_t axis = 0; axis < frames.domain.axes.size(); ++axis)
    file.attach_scale(kFramesPath, axis + 1, axis_path(axis));
}

Field read_frames(const Store& file) {
  Field field = read_barycenter(file);
  if (!file.has(kFramesPath) || field.values.empty()) return field;
  const Shape shape = file.shape(kFramesPath);
  if (shape.empty() || shape[0] == 0 || size_of(shape) != shape[0] * field.values.size())
    return field;
  field.values = file.read(kFramesPath);
  field.frames = shape[0];
  field.tones.factors = factors_of(file, kFramesPath, field.frames);
  return field;
}

}  // namespace wbary::io
