#include "io/hdf5/coordinates.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/text.h"
#include "io/hdf5/packing.h"

namespace wbary::io::h5 {
namespace {

std::string last_part(const std::string& path) { return path.substr(path.rfind('/') + 1); }

/// The paths of the variables that an attribute of `path` lists.
std::vector<std::string> named_by(const Variables& file, const std::string& path,
                                  const std::string& attribute) {
  std::vector<std::string> paths;
  const std::string listed = text_in(file.attributes(path), attribute);
  for (const std::string_view name : split(listed, ' ')) {
    if (!name.empty())
      paths.push_back((name.starts_with('/') ? "" : path.substr(0, path.rfind('/') + 1)) += name);
  }
  return paths;
}

/// Takes a dataset's entries, if they are as many as the axis is long.
void take_entries(const Variables& file, const std::string& path, std::size_t length,
                  Dimension& dimension) {
  if (file.lengths(path) != Shape{length}) return;
  if (file.type(path).kind == 'S') {
    dimension.labels = file.read_strings(path);
  } else if (file.holds_numbers(path)) {
    dimension.ticks = file.read(path);
    Packing(file, path).unpack(dimension.ticks);
    if (!std::ranges::all_of(dimension.ticks, [](double tick) { return std::abs(tick) < 1e100; }))
      dimension.ticks.clear();
    dimension.units = text_in(file.attributes(path), "units");
    dimension.calendar = text_in(file.attributes(path), "calendar");
  }
}

}  // namespace

std::string text_in(const Attributes& attributes, const std::string& name) {
  const auto found = attributes.find(name);
  const auto* text = found == attributes.end() ? nullptr : std::get_if<std::string>(&found->second);
  return text != nullptr ? *text : "";
}

Dimensions dimensions_of(const Variables& file, const std::string& path) {
  const Shape shape = file.lengths(path);
  Dimensions dimensions(shape.size());
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    Dimension& dimension = dimensions[axis];
    dimension.name = file.label_of(path, axis);
    const std::string scale = file.scale_of(path, axis);
    if (scale.empty()) continue;
    const std::string name = text_in(file.attributes(scale), "NAME");
    const bool is_bare = name.starts_with(kBareDimension);
    if (dimension.name.empty()) dimension.name = name.empty() || is_bare ? last_part(scale) : name;
    if (dimension.name.starts_with("dim_") || dimension.name.starts_with("phony_dim_"))
      dimension.name.clear();
    if (!is_bare) take_entries(file, scale, shape[axis], dimension);
    std::vector<std::string> others =
        is_bare ? named_by(file, path, "coordinates") : std::vector<std::string>();
    std::erase_if(others, [&](const std::string& other) {
      return !file.is_dataset(other) || file.lengths(other).size() != 1 ||
             file.scale_of(other, 0) != scale;
    });
    // Of several, such as the latitudes and longitudes of stations, none is the axis.
    if (others.size() == 1) take_entries(file, others[0], shape[axis], dimension);
  }
  return dimensions;
}

std::vector<std::string> auxiliaries(const Variables& file,
                                     const std::vector<std::string>& datasets) {
  std::set<std::string> named;
  for (const std::string& path : file.datasets(true)) {
    for (const char* attribute : {"coordinates", "bounds", "grid_mapping"}) {
      for (std::string& other : named_by(file, path, attribute)) {
        if (other != path) named.insert(std::move(other));
      }
    }
  }
  for (std::string& other : named_by(file, "/", "coordinates")) named.insert(std::move(other));
  std::vector<std::string> found;
  std::ranges::copy_if(datasets, std::back_inserter(found), [&](const std::string& path) {
    return named.contains(path) || path.ends_with("_bnds") || path.ends_with("_bounds") ||
           file.attributes(path).contains("grid_mapping_name");
  });
  return found;
}

}  // namespace wbary::io::h5
