// A dataset of an HDF5 file: the one named, the only one, or a result's barycenter.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/refuse.h"
#include "io/format.h"
#include "io/hdf5/h5.h"

namespace wbary::io {
namespace {

class Dataset final : public Array {
 public:
  Dataset(ArrayInfo info, h5::File file, std::string path)
      : Array(std::move(info)), file_(std::move(file)), path_(std::move(path)) {}

  void read_part(std::optional<SliceAt> slice, std::size_t first, Values out) override {
    if (slice && slice->axis == Axis::kLast) return Array::read_part(slice, first, out);
    file_.read_part(path_, first + (slice ? slice->index * size_of(slice_shape(Axis::kFirst)) : 0),
                    out);
  }

 private:
  std::vector<double> whole() override { return file_.read(path_); }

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
};

std::string listed(std::vector<std::string> paths) {
  if (paths.size() > 10) {
    paths.resize(10);
    paths.emplace_back("…");
  }
  return paths.empty() ? "none" : fmt::format("{}", fmt::join(paths, ", "));
}

ArrayPtr open_dataset(Candidate& candidate) {
  const std::string& path = candidate.path();
  const std::string& dataset = candidate.part;
  h5::File file = h5::File::open(path);
  const bool is_result = file.has("/barycenter") && file.attributes("/").contains("wbary_version");
  std::string chosen = dataset.empty() || dataset.starts_with('/') ? dataset : "/" + dataset;
  if (chosen.empty() && is_result) chosen = "/barycenter";
  if (chosen.empty()) {
    const std::vector<std::string> all = file.datasets();
    if (all.size() != 1)
      refuse("{}: name one dataset as {}:/path; its datasets are: {}", path, path, listed(all));
    chosen = all[0];
  }
  if (!file.has(chosen))
    refuse("{}: it has no dataset {}; its datasets are: {}", path, chosen, listed(file.datasets()));

  ArrayInfo info{dataset.empty() ? path : path + ":" + chosen, file.shape(chosen)};
  if (file.holds_bytes(chosen)) info.white = 255;
  if (is_result && chosen == "/barycenter") {
    info.kind = ArrayInfo::Kind::kMeasure;
    h5::Attributes attributes = file.attributes(chosen);
    for (const auto& [key, field] :
         {std::pair{"spacing", &info.cell_sizes}, {"nifti_orientation", &info.orientation}}) {
      if (const auto* list = std::get_if<std::vector<double>>(&attributes[key])) *field = *list;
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
          .binding = {".h5", ".hdf5"}};
}

}  // namespace wbary::io
