// A dataset of an HDF5 file: the one named, the only one, or a result's barycenter.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/refuse.h"
#include "io/format.h"
#include "io/hdf5/cells.h"
#include "io/hdf5/coordinates.h"
#include "io/results/field.h"

namespace wbary::io {
namespace {

/// MATLAB stores its axes in reverse, and has no vectors but matrices of one row or column.
ArrayPtr as_matlab_shows(const h5::File& file, const std::string& path, ArrayInfo info) {
  Attributes attributes = file.attributes(path);
  if (attributes["MATLAB_class"] == Value("char") || attributes.contains("MATLAB_empty") ||
      attributes.contains("MATLAB_object_decode"))
    refuse("{}: {} is text, an object or empty, and not an array of numbers", info.name, path);
  if (attributes["MATLAB_class"] == Value("logical")) info.white = 1;
  std::ranges::reverse(info.shape);
  if (info.shape.size() == 2) info.kind = ArrayInfo::Kind::kTable;
  std::vector<double> values = to_row_major(file.read(path), info.shape);
  return array_in_memory(std::move(info), std::move(values));
}

void describe_result(const h5::File& file, ArrayInfo& info) {
  const Domain domain = read_domain(file);
  info.kind = ArrayInfo::Kind::kMeasure;
  info.orientation = domain.orientation;
  info.axis_spans_one = true;
  info.quantity = {};  // Its values are masses.
  if (domain.dimensions) info.dimensions = *domain.dimensions;
  info.dimensions.resize(info.shape.size());
  const bool has_ticks = domain.is_raster || (domain.axes.size() == 1 && !domain.names.empty());
  for (std::size_t axis = 0; axis < domain.axes.size() && has_ticks; ++axis) {
    if (axis < domain.names.size() && info.dimensions[axis].labels.empty())
      info.dimensions[axis].ticks = domain.axes[axis];
  }
  Attributes attributes = file.attributes(kBarycenterPath);
  if (const auto* list = std::get_if<std::vector<double>>(&attributes["spacing"]);
      list != nullptr && !domain.is_raster)
    info.cell_sizes = *list;
}

ArrayPtr open_dataset(Candidate& candidate) {
  const std::string& path = candidate.path();
  const std::string& dataset = candidate.part;
  h5::File file = h5::File::open(path);
  const bool is_result =
      file.has(kBarycenterPath) && file.attributes("/").contains("wbary_version");
  std::vector<std::string> notes;
  std::string chosen = dataset.empty() || dataset.starts_with('/') ? dataset : "/" + dataset;
  if (chosen.empty())
    chosen = is_result ? kBarycenterPath : h5::only_dataset(file, candidate, notes);
  // A MATLAB struct is a group.
  if (!file.has(chosen) && candidate.start.starts_with("MATLAB"))
    std::ranges::replace(chosen, '.', '/');
  if (!file.has(chosen)) h5::refuse_missing(file, candidate, chosen);

  ArrayInfo info{dataset.empty() ? path : path + ":" + chosen, file.shape(chosen)};
  info.notes = std::move(notes);
  file.require_sources(chosen);
  h5::describe_values(file, chosen, info);
  if (h5::is_of_cells(file, chosen))
    return h5::cells_array(std::move(info), std::move(file), chosen,
                           candidate.options.table.columns);
  if (file.attributes(chosen).contains("MATLAB_class"))
    return as_matlab_shows(file, chosen, std::move(info));
  const bool has_slices = file.attributes("/").contains("for_each");
  if (!file.attributes("/").contains("wbary_version"))
    info.dimensions = h5::dimensions_of(file, chosen);
  if (has_slices && chosen == kBarycenterPath)
    refuse("{}: it holds a barycenter for each slice; export it as .nc or .csv, and read that",
           path);
  if (is_result && chosen == kBarycenterPath) describe_result(file, info);
  return h5::dataset_array(std::move(info), std::make_unique<h5::File>(std::move(file)), chosen);
}

}  // namespace

// An HDF5 file may start with a user block, as MATLAB's do.
Format hdf5_format() {
  return {.name = "HDF5",
          .evidence = Format::Evidence::kSearch,
          .recognizes =
              [](const Candidate& file) {
                return file.start.starts_with("\x89HDF") || h5::is_hdf5(file.path());
              },
          .open = open_dataset,
          .has_parts = true,
          .binding = {".h5", ".hdf5"},
          .usual = {".nc", ".nc4", ".h5ad"}};
}

}  // namespace wbary::io
