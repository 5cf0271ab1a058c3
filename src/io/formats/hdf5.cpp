// A dataset of an HDF5 file: the one named, the only one, or a result's barycenter.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/refuse.h"
#include "io/format.h"
#include "io/hdf5/packing.h"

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

ArrayPtr open_dataset(Candidate& candidate) {
  const std::string& path = candidate.path();
  const std::string& dataset = candidate.part;
  h5::File file = h5::File::open(path);
  const bool is_result = file.has("/barycenter") && file.attributes("/").contains("wbary_version");
  std::string chosen = dataset.empty() || dataset.starts_with('/') ? dataset : "/" + dataset;
  if (chosen.empty() && is_result) chosen = "/barycenter";
  if (chosen.empty()) {
    std::vector<std::string> all = file.datasets();
    // MATLAB's own bookkeeping, and netCDF's cell bounds and map projection, are not the data.
    if (all.size() > 1) {
      std::erase_if(all, [&](const std::string& each) {
        return each.starts_with("/#") || each.ends_with("_bnds") || each.ends_with("_bounds") ||
               file.attributes(each).contains("grid_mapping_name");
      });
    }
    if (all.size() != 1)
      refuse("{}: name one dataset as {}:/path; its datasets are: {}", path, path, listed(all));
    chosen = all[0];
  }
  if (!file.has(chosen))
    refuse("{}: it has no dataset {}; its datasets are: {}", path, chosen, listed(file.datasets()));

  ArrayInfo info{dataset.empty() ? path : path + ":" + chosen, file.shape(chosen)};
  file.require_sources(chosen);
  const h5::File::Type type = file.type(chosen);
  if (type.kind == 'u' && type.bytes == 1 && !h5::Packing(file, chosen).scales()) info.white = 255;
  if (file.attributes(chosen).contains("MATLAB_class"))
    return as_matlab_shows(file, chosen, std::move(info));
  if (is_result && chosen == "/barycenter") {
    info.kind = ArrayInfo::Kind::kMeasure;
    Attributes attributes = file.attributes(chosen);
    for (const auto& [key, field] :
         {std::pair{"spacing", &info.cell_sizes}, {"nifti_orientation", &info.orientation}}) {
      if (const auto* list = std::get_if<std::vector<double>>(&attributes[key])) *field = *list;
    }
    if (info.shape.size() == 1 && file.has("/coordinates/names") && file.has("/axes/x0") &&
        file.shape("/axes/x0") == info.shape) {
      const std::vector<std::string> names = file.read_strings("/coordinates/names");
      info.column_ticks = {file.read("/axes/x0"), names.empty() ? "" : names[0]};
    }
  }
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
