#include "io/hdf5/variables.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "base/refuse.h"
#include "io/hdf5/coordinates.h"
#include "io/hdf5/packing.h"

namespace wbary::io::h5 {
namespace {

class Dataset final : public Array {
 public:
  Dataset(ArrayInfo info, std::unique_ptr<Variables> file, std::string path)
      : Array(std::move(info)),
        file_(std::move(file)),
        path_(std::move(path)),
        packing_(*file_, path_) {}

  bool seeks() const override { return true; }
  void read_part(std::optional<SliceAt> slice, std::size_t first, Values out) override {
    if (slice && slice->axis == Axis::kLast) return Array::read_part(slice, first, out);
    file_->read_part(path_, first + (slice ? slice->index * size_of(slice_shape(Axis::kFirst)) : 0),
                     out);
    packing_.unpack(out);
  }

 private:
  std::vector<double> whole() override {
    std::vector<double> values = file_->read(path_);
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
      file_->read(path_, axis == Axis::kFirst ? 0 : shape.size(), indices[first], run);
      packing_.unpack(run);
      for (std::size_t k = 0; k < count; ++k) {
        std::vector<double>& slice = out.emplace_back(size);
        for (std::size_t j = 0; j < size; ++j)
          slice[j] = run[axis == Axis::kFirst ? k * size + j : j * count + k];
      }
    }
    return out;
  }

  std::unique_ptr<Variables> file_;
  std::string path_;
  Packing packing_;
};

std::string listed(std::vector<std::string> paths) {
  if (paths.size() > 10) {
    paths.resize(10);
    paths.emplace_back("…");
  }
  return paths.empty() ? "none" : fmt::format("{}", fmt::join(paths, ", "));
}

}  // namespace

std::string only_dataset(const Variables& file, const Candidate& candidate,
                         std::vector<std::string>& notes) {
  std::vector<std::string> all = file.datasets(false);
  std::erase_if(all, [](const std::string& each) { return each.starts_with("/#"); });  // MATLAB's.
  std::vector<std::string> others =
      all.size() > 1 ? auxiliaries(file, all) : std::vector<std::string>();
  std::erase_if(all, [&](const std::string& each) { return std::ranges::count(others, each) > 0; });
  if (const std::string usual = "/" + candidate.options.usual_part;
      all.size() > 1 && std::ranges::count(all, usual) > 0)
    return usual;
  if (all.size() != 1)
    refuse("{0}: name one dataset as {0}:/path; its datasets are: {1}", candidate.path(),
           listed(all));
  if (!others.empty())
    notes.push_back(fmt::format("took {}, and skipped {}", all[0], listed(std::move(others))));
  return all[0];
}

void refuse_missing(const Variables& file, const Candidate& candidate, const std::string& path) {
  refuse("{}: it has no dataset {}; its datasets are: {}", candidate.path(), path,
         listed(file.datasets(false)));
}

void describe_values(const Variables& file, const std::string& path, ArrayInfo& info) {
  const Variables::Type type = file.type(path);
  if (type.kind == 'u' && type.bytes == 1 && !Packing(file, path).scales()) info.white = 255;
  info.quantity = {path.substr(path.rfind('/') + 1), text_in(file.attributes(path), "units")};
}

ArrayPtr dataset_array(ArrayInfo info, std::unique_ptr<Variables> file, std::string path) {
  return std::make_unique<Dataset>(std::move(info), std::move(file), std::move(path));
}

}  // namespace wbary::io::h5
