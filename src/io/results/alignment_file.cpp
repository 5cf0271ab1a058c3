#include "io/results/alignment_file.h"

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "io/results/output.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary::io {
namespace {

using GroupValues = std::vector<std::vector<double>>;

/// From every group to the root. Collective.
GroupValues gather_each(Alignment& alignment, const RankLayout& rank_layout,
                        FunctionRef<std::vector<double>(AlignedGroup&)> take) {
  GroupValues mine;
  for (AlignedGroup& group : alignment.groups) mine.push_back(take(group));
  return gather_rows(rank_layout, std::move(mine));
}

/// One after the other, as rows of this shape.
void write_joined(Store& file, const std::string& path, const GroupValues& parts, Shape shape) {
  std::size_t count = 0;
  for (const std::vector<double>& part : parts) count += part.size();
  shape.insert(shape.begin(), count / size_of(shape));
  file.reserve(path, shape);
  count = 0;
  for (const std::vector<double>& part : parts) {
    if (!part.empty()) file.write_part(path, count, part);
    count += part.size();
  }
}

void write_rows(Store& file, const Alignment& alignment, const GroupValues& rows,
                const GroupValues& numbers) {
  const std::size_t dimension = alignment.names.size();
  std::vector<double> aligned(alignment.rows * dimension, std::nan(""));
  std::vector<std::int64_t> groups(alignment.rows, -1);
  std::vector<std::int64_t> sizes;
  std::vector<std::string> names = alignment.names;
  const auto column_of = [&](std::size_t axis) {
    return alignment.columns.empty() ? axis : alignment.columns[axis];
  };
  for (std::size_t axis = 0; axis < dimension; ++axis)
    names[column_of(axis)] = alignment.names[axis];
  for (std::size_t group = 0; group < rows.size(); ++group) {
    for (std::size_t k = 0; k < numbers[group].size(); ++k) {
      const auto row = static_cast<std::size_t>(numbers[group][k]);
      groups[row] = static_cast<std::int64_t>(group);
      for (std::size_t axis = 0; axis < dimension; ++axis)
        aligned[row * dimension + column_of(axis)] =
            rows[group][k * dimension + axis] *
            (alignment.spreads.empty() ? 1 : alignment.spreads[axis]);
    }
    sizes.push_back(std::ssize(numbers[group]));
  }
  file.write("/aligned", {alignment.rows, dimension}, aligned);
  file.write("/columns", names);
  file.attach_scale("/aligned", 1, "/columns");
  file.write("/groups", {groups.size()}, groups);
  file.write("/agents/rows", {sizes.size()}, sizes);
}

/// Collective.
void write_maps(Store* file, Alignment& alignment, const RankLayout& rank_layout) {
  const std::size_t dimension = alignment.names.size();
  const auto write = [&](const char* path, const Shape& shape,
                         FunctionRef<std::vector<double>(AlignedGroup&)> take) {
    const GroupValues parts = gather_each(alignment, rank_layout, take);
    on_root(rank_layout.world(), [&] {
      if (!std::ranges::all_of(parts, &std::vector<double>::empty))
        write_joined(*file, path, parts, shape);
    });
  };
  const auto one = [](auto value) { return std::vector{static_cast<double>(value)}; };
  write("/agents/before", {}, [&](AlignedGroup& g) { return one(g.before); });
  write("/agents/after", {}, [&](AlignedGroup& g) { return one(g.after); });
  write("/agents/quantiles", {2, dimension, kQuantiles}, [&](AlignedGroup& g) {
    for (std::size_t k = 0; k < g.quantiles.size() && !alignment.spreads.empty(); ++k)
      g.quantiles[k] *= alignment.spreads[k / kQuantiles % dimension];
    return std::move(g.quantiles);
  });
  write("/maps/sizes", {}, [&](AlignedGroup& g) { return one(g.map.images.size()); });
  write("/maps/is_sample", {},
        [&](AlignedGroup& g) { return one(!g.map.correction.stored().empty()); });
  write("/maps/corrections", {2 + dimension, dimension},
        [](AlignedGroup& g) { return g.map.correction.stored(); });
  write("/maps/knots", {dimension},
        [](AlignedGroup& g) { return std::move(g.map.knots.points.coordinates); });
  write("/maps/masses", {}, [](AlignedGroup& g) { return std::move(g.map.knots.masses); });
  write("/maps/images", {dimension},
        [](AlignedGroup& g) { return std::move(g.map.images.coordinates); });
}

}  // namespace

void write_alignment(Destination& destination, const Provenance& provenance, Alignment& alignment,
                     const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  const GroupValues rows = gather_each(
      alignment, rank_layout, [](AlignedGroup& g) { return std::move(g.rows.coordinates); });
  const GroupValues numbers = gather_rows(rank_layout, std::move(alignment.row_numbers));
  std::optional<Output> output;
  on_root(comm, [&] {
    Store& file = output.emplace(destination, provenance).file;
    const BarycenterResult& outcome = alignment.outcome;
    output->set_outcome(outcome);
    file.set("/", {{"amount", alignment.amount}});
    if (alignment.is_fitted)
      file.set("/", {{"cost", outcome.cost}, {"cost_lower_bound", outcome.cost_lower_bound}});
    const auto& [points, masses] = alignment.barycenter;
    reserve_barycenter(file,
                       {.shape = {masses.size()},
                        .support = multiplied_by(points, alignment.spreads),
                        .names = alignment.names,
                        .free = true},
                       {});
    file.write_part(kBarycenterPath, 0, masses);
    if (!alignment.spreads.empty())
      file.write("/coordinates/scale", {alignment.spreads.size()}, alignment.spreads);
    write_rows(file, alignment, rows, numbers);
    file.write("/weights", {alignment.weights.size()}, alignment.weights);
    file.write("/agents/names", provenance.names);
    file.write("/agents/keys", alignment.keys);
  });
  write_maps(output ? &output->file : nullptr, alignment, rank_layout);
  on_root(comm, [&] {
    for (const char* path : {"/weights", "/agents/rows", "/agents/before", "/agents/after"})
      output->file.attach_scale(path, 0, "/agents/names");
  });
}

StoredAlignment::StoredAlignment(const Store& file, const std::string& name) : file_(file) {
  const auto require = [&](bool holds, const std::string& part) {
    if (!holds) refuse("{}: the fit is damaged: {} is missing or has the wrong size", name, part);
  };
  const auto require_shape = [&](const std::string& path, const Shape& shape) {
    require(file.has(path) && file.shape(path) == shape, path);
  };
  require(file.has("/agents/keys") && file.has(kBarycenterPath), "/agents/keys");
  keys_ = file.read_strings("/agents/keys");
  dimension_ = file.read_strings("/coordinates/names").size();
  require_shape("/support", {size_of(file.shape(kBarycenterPath)), dimension_});
  if (file.has("/coordinates/scale")) require_shape("/coordinates/scale", {dimension_});
  for (const char* path : {"/maps/sizes", "/maps/is_sample"}) require_shape(path, {keys_.size()});
  ends_ = {0};
  for (const double size : file.read("/maps/sizes")) {
    require(size >= 1 && size < kMostValues, "/maps/sizes");
    ends_.push_back(ends_.back() + std::floor(size));
  }
  const auto knots = static_cast<std::size_t>(ends_.back());
  require_shape("/maps/masses", {knots});
  for (const char* path : {"/maps/knots", "/maps/images"}) require_shape(path, {knots, dimension_});
  are_samples_ = file.read("/maps/is_sample");
  if (const auto samples = static_cast<std::size_t>(std::ranges::count(are_samples_, 1)))
    require_shape("/maps/corrections", {samples, 2 + dimension_, dimension_});
  Attributes about = file.attributes("/");
  if (const auto* amount = std::get_if<double>(&about["amount"])) amount_ = *amount;
}

PointCloud StoredAlignment::barycenter() const {
  return {divided_by({dimension_, file_.read("/support")}, read_spreads(file_)),
          file_.read(kBarycenterPath)};
}

std::optional<GroupMap> StoredAlignment::map_of(const std::string& key,
                                                std::vector<std::string> labels) const {
  labels.insert(labels.begin(), key);
  const auto known = std::ranges::find_first_of(labels, keys_);
  if (known == labels.end()) return std::nullopt;
  const auto group = std::ranges::find(keys_, *known) - keys_.begin();
  const auto read = [&](const char* path, double first, double last, std::size_t width) {
    std::vector<double> values(static_cast<std::size_t>(last - first) * width);
    file_.read_part(path, static_cast<std::size_t>(first) * width, values);
    return values;
  };
  const double first = ends_[group];
  const double last = ends_[group + 1];
  GroupMap map{{{dimension_, read("/maps/knots", first, last, dimension_)},
                read("/maps/masses", first, last, 1)},
               {dimension_, read("/maps/images", first, last, dimension_)}};
  if (are_samples_[group] == 1) {
    const auto before =
        static_cast<double>(std::count(are_samples_.begin(), are_samples_.begin() + group, 1));
    map.correction = {dimension_,
                      read("/maps/corrections", before, before + 1, (2 + dimension_) * dimension_)};
  }
  return map;
}

}  // namespace wbary::io
