// netCDF, and so xarray, opens an HDF5 file if the last scale on each axis of a dataset lies in
// that dataset's group or above it.
#include <fmt/format.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <map>
#include <set>

#include "io/hdf5/coordinates.h"
#include "io/hdf5/h5_state.h"

namespace wbary::io::h5 {
namespace {

std::string group_of(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

/// A path in `group` that is free, and that netCDF takes for a name.
std::string free_path(const File& file, const std::string& group, std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c == '/' || (c >= 0 && c <= ' '); }, '_');
  if (name.empty() || name.size() > 100 || name[0] == '.') name = "axis";
  const auto is_taken = [&](const std::string& each) { return file.has(group + each); };
  std::string found = name;
  for (int k = 2; is_taken(found); ++k) found = fmt::format("{}_{}", name, k);
  return group + found;
}

}  // namespace

void File::add_netcdf_dimensions() {
  const Lock lock;
  State& state = *state_;
  const Id plain_copy = state.own(H5Pcreate(H5P_OBJECT_COPY), "");
  state.check(H5Pset_copy_object(plain_copy, H5O_COPY_WITHOUT_ATTR_FLAG), "");
  const auto add = [&](const std::string& scale, const std::string& group, std::size_t length) {
    const Attributes own = scale.empty() ? Attributes() : attributes(scale);
    std::string name = text_in(own, "long_name");
    if (name.empty())
      name = scale.empty() ? fmt::format("dim_{}", length) : scale.substr(group_of(scale).size());
    std::string path = free_path(*this, scale.empty() ? group : "/", name);
    if (scale.empty()) {
      reserve(path, {length});
    } else {
      state.check(
          H5Ocopy(state.file, scale.c_str(), state.file, path.c_str(), plain_copy, H5P_DEFAULT),
          path);
    }
    set(path, {{kCopyOf, scale}});
    if (own.contains("units")) set(path, {{"units", own.at("units")}});
    name = scale.empty() ? fmt::format("{}.{:10}", kBareDimension, length) : path.substr(1);
    state.check(H5DSset_scale(state.dataset(path), name.c_str()), path);
    return path;
  };

  // A link under the scale's own name serves as well as a copy, which is slow for a list of text.
  std::set<std::string> linked;
  const auto link_in_root = [&](const std::string& scale) {
    const std::string path = scale.substr(scale.rfind('/'));
    if (linked.contains(scale)) return true;
    if (has(path) || attributes(scale).contains("long_name") ||
        H5Tget_class(state.own(H5Dget_type(state.dataset(scale)), scale)) != H5T_STRING)
      return false;
    state.check(H5Lcreate_soft(scale.c_str(), state.file, path.c_str(), H5P_DEFAULT, H5P_DEFAULT),
                path);
    return linked.insert(scale).second;
  };

  // By the scale that it copies, or else by its group and length; then by its turn in a dataset.
  std::map<std::pair<std::string, std::ptrdiff_t>, std::string> added;
  for (const std::string& path : datasets(false)) {
    const Shape shape = lengths(path);
    std::vector<std::string> keys;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      const std::string scale = scale_of(path, axis);
      const std::string key =
          scale.empty() ? fmt::format("{} {}", group_of(path), shape[axis]) : scale;
      const std::ptrdiff_t turn = std::ranges::count(keys, key);
      keys.push_back(key);
      if (!scale.empty() && turn == 0 && (path.starts_with(group_of(scale)) || link_in_root(scale)))
        continue;
      std::string& dimension = added[{key, turn}];
      if (dimension.empty()) dimension = add(scale, group_of(path), shape[axis]);
      const Id id = state.own(H5Dopen2(state.file, dimension.c_str(), H5P_DEFAULT), path);
      state.check(H5DSattach_scale(state.dataset(path), id, static_cast<unsigned>(axis)), path);
    }
  }
}

}  // namespace wbary::io::h5
