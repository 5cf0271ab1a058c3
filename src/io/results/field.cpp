#include "io/results/field.h"

#include <fmt/format.h>

namespace wbary::io {

std::string axis_path(std::size_t axis) { return fmt::format("/axes/x{}", axis); }

void reserve_barycenter(h5::File& file, const Domain& domain) {
  file.reserve(kBarycenterPath, domain.shape);
  file.set(kBarycenterPath,
           {{"spacing", domain.spacing()}, {"nifti_orientation", domain.orientation}});
  for (std::size_t axis = 0; axis < domain.axes.size(); ++axis) {
    file.write(axis_path(axis), {domain.shape[axis]}, domain.axes[axis]);
    file.attach_scale(kBarycenterPath, axis, axis_path(axis));
  }
  if (!domain.names.empty()) file.write("/coordinates/names", domain.names);
  if (domain.free) file.set(kBarycenterPath, {{"free_support", std::int64_t{1}}});
  if (domain.support.size() > 0)
    file.write("/support", {domain.support.size(), domain.support.dimension},
               domain.support.coordinates);
}

Field read_barycenter(const h5::File& file) {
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
  h5::Attributes attributes = file.attributes(kBarycenterPath);
  domain.free = attributes.contains("free_support") && domain.support.size() > 0;
  if (file.has("/coordinates/names")) domain.names = file.read_strings("/coordinates/names");
  if (const auto* orientation = std::get_if<std::vector<double>>(&attributes["nifti_orientation"]))
    domain.orientation = *orientation;
  return field;
}

}  // namespace wbary::io
