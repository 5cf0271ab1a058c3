#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <utility>

#include "base/refuse.h"
#include "io/library.h"
#include "io/netcdf/netcdf.h"
#include "problem/measure.h"

namespace wbary::io::netcdf {
namespace {

/// A file in memory. Values are held back until all variables are defined.
class Writer {
 public:
  explicit Writer(std::string path) : path_(std::move(path)) {
    check(NETCDF(nc_create_mem)("export", NC_64BIT_OFFSET, 0, &id_));
  }
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() {
    if (id_ >= 0) NETCDF(nc_abort)(id_);
  }

  /// `wanted`, unless it is taken or netCDF would not have it.
  std::string name(std::string wanted, const std::string& otherwise) {
    const auto is_plain = [](unsigned char c) { return c > ' ' && c != '/' && c != 127; };
    std::ranges::replace_if(wanted, std::not_fn(is_plain), '_');
    const auto first = static_cast<unsigned char>(wanted[0]);
    if (wanted.size() > 100 || (first < 128 && std::isalnum(first) == 0)) wanted = otherwise;
    while (std::ranges::count(names_, wanted) > 0) wanted += '_';
    return names_.emplace_back(wanted);
  }

  int dimension(const std::string& name, std::size_t length) {
    int id = 0;
    check(NETCDF(nc_def_dim)(id_, name.c_str(), length, &id));
    return id;
  }

  int numbers(const std::string& name, const std::vector<int>& dimensions,
              std::vector<double> values) {
    const int id = define(name, NC_DOUBLE, dimensions);
    writes_.emplace_back([this, id, values = std::move(values)] {
      check(NETCDF(nc_put_var_double)(id_, id, values.data()));
    });
    return id;
  }

  void labels(const std::string& name, int along, const std::vector<std::string>& labels) {
    std::size_t width = 1;
    for (const std::string& label : labels) width = std::max(width, label.size());
    std::string text;
    for (const std::string& label : labels) text.append(label).append(width - label.size(), '\0');
    const int id =
        define(name, NC_CHAR, {along, dimension(this->name(name + "_length", ""), width)});
    set(id, "_Encoding", "utf-8");
    writes_.emplace_back(
        [this, id, text] { check(NETCDF(nc_put_var_text)(id_, id, text.data())); });
  }

  void set(int variable, const char* attribute, const std::string& text) {
    if (!text.empty())
      check(NETCDF(nc_put_att_text)(id_, variable, attribute, text.size(), text.data()));
  }

  std::string finish() {
    check(NETCDF(nc_enddef)(id_));
    for (const std::function<void()>& write : writes_) write();
    NC_memio image{};
    check(NETCDF(nc_close_memio)(std::exchange(id_, -1), &image));
    const std::unique_ptr<void, void (*)(void*)> owner(image.memory, std::free);
    return {static_cast<const char*>(image.memory), image.size};
  }

 private:
  void check(int status) const {
    if (status != NC_NOERR) fail("{}: cannot write it: {}", path_, NETCDF(nc_strerror)(status));
  }
  int define(const std::string& name, nc_type type, const std::vector<int>& dimensions) {
    int id = 0;
    check(NETCDF(nc_def_var)(id_, name.c_str(), type, static_cast<int>(dimensions.size()),
                             dimensions.data(), &id));
    return id;
  }

  Lock lock_;
  std::string path_;
  int id_ = -1;
  std::vector<std::string> names_;
  std::vector<std::function<void()>> writes_;
};

/// The dimensions in front of the domain's. Returns the names of any keys that are none of those.
std::string add_frames(Writer& file, const Field& field, std::vector<int>& dimensions) {
  const SliceKeys& slices = field.slices;
  if (field.frames > 0 && (slices.keys.empty() || slices.are_columns))
    dimensions.push_back(
        file.dimension(file.name(slices.are_columns ? "slice" : "frame", ""), field.frames));
  std::string others;
  for (const Dimension& key : slices.keys) {
    const std::string name = file.name(key.name, "key");
    if (slices.are_columns) {
      others += name + ' ';
    } else {
      dimensions.push_back(file.dimension(name, slices.shape()[dimensions.size()]));
    }
    if (!key.labels.empty()) {
      file.labels(name, dimensions.back(), key.labels);
      continue;
    }
    const int variable = file.numbers(name, {dimensions.back()}, key.ticks);
    file.set(variable, "units", key.units);
    file.set(variable, "calendar", key.calendar);
  }
  return others;
}

/// A dimension for each axis, with the labels or coordinates that it has.
void add_axes(Writer& file, const Field& field, std::vector<int>& dimensions) {
  const Domain& domain = field.domain;
  for (std::size_t axis = 0; axis < domain.shape.size(); ++axis) {
    const Dimension& own = domain.along(axis);
    const std::string name = file.name(
        own.name, domain.support.size() > 0 && axis == 0 ? "point" : fmt::format("x{}", axis));
    const int along = dimensions.emplace_back(file.dimension(name, domain.shape[axis]));
    const std::vector<std::string>& labels = field.labels.empty() ? own.labels
                                             : axis == 0 && !field.row_labels.empty()
                                                 ? field.row_labels
                                                 : field.labels;
    if (labels.size() == domain.shape[axis]) {
      file.labels(name, along, labels);
    } else if (axis < domain.axes.size()) {
      file.set(file.numbers(name, {along}, domain.axes[axis]), "units", own.units);
    }
  }
}

/// A variable for each coordinate of scattered points. Returns their names.
std::string add_points(Writer& file, const Field& field, std::vector<int> dimensions) {
  const Domain& domain = field.domain;
  const bool moves = field.frame_supports.size() > 0;
  const Points& points = moves ? field.frame_supports : domain.support;
  if (points.size() == 0) return "";
  if (!moves) dimensions = {dimensions[dimensions.size() - domain.shape.size()]};
  std::string names;
  for (std::size_t k = 0; k < points.dimension; ++k) {
    const std::string name =
        file.name(k < domain.names.size() ? domain.names[k] : "", fmt::format("x{}", k));
    file.numbers(name, dimensions, with_columns(points, {k}).coordinates);
    names += (k > 0 ? " " : "") + name;
  }
  return names;
}

}  // namespace

std::string encode(const std::string& path, const Field& field) {
  Writer file(path);
  std::vector<int> dimensions;
  std::string coordinates = add_frames(file, field, dimensions);
  add_axes(file, field, dimensions);
  coordinates += add_points(file, field, dimensions);
  const Quantity& quantity = field.tones.quantity;
  const bool is_mass = !field.tones.factors.empty();
  // Only the last variable of this format may exceed 4 GiB.
  const int data = file.numbers(file.name(quantity.name, is_mass ? "barycenter" : "values"),
                                dimensions, field.values);
  file.set(data, "units", field.has_input_units ? quantity.units : is_mass ? "1" : "");
  file.set(data, "coordinates", coordinates);
  return file.finish();
}

}  // namespace wbary::io::netcdf
