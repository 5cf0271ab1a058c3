// A dataset of an HDF5 file: the one named, the only one, or a result's barycenter.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "base/refuse.h"
#include "io/format.h"
#include "io/hdf5/coordinates.h"
#include "io/hdf5/packing.h"
#include "io/results/field.h"

namespace wbary::io {
namespace {

class Dataset final : public Array {
 public:
  Dataset(ArrayInfo info, h5::File file, std::string path)
      : Array(std::move(info)),
        file_(std::move(file)),
        path_(std::move(path)),
        packing_(file_, path_) {}

  void read_part(std::optional<SliceAt> slice, std::size_t first, Values out) override {
    if (slice && slice->axis == Axis::kLast) return Array::read_part(slice, first, out);
    file_.read_part(path_, first + (slice ? slice->index * size_of(slice_shape(Axis::kFirst)) : 0),
                    out);
    packing_.unpack(out);
  }

 private:
  std::vector<double> whole() override {
    std::vector<double> values = file_.read(path_);
    packing_.unpack(values);
    return values;
  }

  /// Neighbouring slices are read together, so that a chunk is not inflated once for each.
  Slices slices(Axis axis, std::span<const std::size_t> indices) override {
    constexpr std::size_t kRunValues = std::size_t{1} << 21;
    const Shape shape = slice_shape(axis);
    const std::size_t size = size_of(shape);
    Slices out;
    for (std::size_t first = 0, count = 0; first < indices.size(); first += count) {
      for (count = 1; first + count < indices.size() &&
                      indices[first + count] == indices[first] + count &&
                      (count + 1) * size <= kRunValues;) {
        ++count;
      }
      std::vector<double> run(count * size);
      file_.read(path_, axis == Axis::kFirst ? 0 : shape.size(), indices[first], run);
      packing_.unpack(run);
      for (std::size_t k = 0; k < count; ++k) {
        std::vector<double>& slice = out.emplace_back(size);
        for (std::size_t j = 0; j < size; ++j)
          slice[j] = run[axis == Axis::kFirst ? k * size + j : j * count + k];
      }
    }
    return out;
  }

  h5::File file_;
  std::string path_;
  h5::Packing packing_;
};

std::string listed(std::vector<std::string> paths) {
  if (paths.size() > 10) {
    paths.resize(10);
    paths.emplace_back("…");
  }
  return paths.empty() ? "none" : fmt::format("{}", fmt::join(paths, ", "));
}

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

/// The one dataset that is data.
std::string only_dataset(const h5::File& file, const std::string& path,
                         std::vector<std::string>& notes) {
  std::vector<std::string> all = file.datasets();
  std::erase_if(all, [](const std::string& each) { return each.starts_with("/#"); });  // MATLAB's.
  const std::vector<std::string> others =
      all.size() > 1 ? h5::auxiliaries(file, all) : std::vector<std::string>();
  std::erase_if(all, [&](const std::string& each) { return std::ranges::count(others, each) > 0; });
  if (all.size() != 1)
    refuse("{}: name one dataset as {}:/path; its datasets are: {}", path, path, listed(all));
  if (!others.empty())
    notes.push_back(fmt::format("took {}, and skipped {}", all[0], listed(others)));
  return all[0];
}

void describe_result(const h5::File& file, ArrayInfo& info) {
  const Domain domain = read_domain(file);
  info.kind = ArrayInfo::Kind::kMeasure;
  info.orientation = domain.orientation;
  info.axis_spans_one = true;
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
  if (chosen.empty()) chosen = is_result ? kBarycenterPath : only_dataset(file, path, notes);
  // A MATLAB struct is a group.
  if (!file.has(chosen) && candidate.start.starts_with("MATLAB"))
    std::ranges::replace(chosen, '.', '/');
  if (!file.has(chosen))
    refuse("{}: it has no dataset {}; its datasets are: {}", path, chosen, listed(file.datasets()));

  ArrayInfo info{dataset.empty() ? path : path + ":" + chosen, file.shape(chosen)};
  info.notes = std::move(notes);
  file.require_sources(chosen);
  const h5::File::Type type = file.type(chosen);
  if (type.kind == 'u' && type.bytes == 1 && !h5::Packing(file, chosen).scales()) info.white = 255;
  if (file.attributes(chosen).contains("MATLAB_class"))
    return as_matlab_shows(file, chosen, std::move(info));
  if (!file.attributes("/").contains("wbary_version"))
    info.dimensions = h5::dimensions_of(file, chosen);
  if (is_result && chosen == kBarycenterPath) describe_result(file, info);
  return std::make_unique<Dataset>(std::move(info), std::move(file), chosen);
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
          .usual = {".nc", ".nc4"}};
}

}  // namespace wbary::io
