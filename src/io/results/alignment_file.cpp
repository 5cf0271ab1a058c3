#include "io/results/alignment_file.h"

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "io/results/output.h"
#include "maps/packing.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary::io {
namespace {

using GroupValues = std::vector<std::vector<double>>;

std::string sizes_path(const std::string& part) { return "/maps/sizes_of_" + part; }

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

void write_rows(Store& file, const Alignment& alignment, GroupValues rows,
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
        aligned[row * dimension + column_of(axis)] = rows[group][k * dimension + axis];
    }
    rows[group] = std::vector<double>();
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
  const auto write = [&](const std::string& path, const Shape& shape,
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
  write("/maps/extents", {dimension, 2}, [](AlignedGroup& g) { return std::move(g.extent); });
  if (alignment.target.smooth) {
    SmoothMap().for_each_part([&](const std::string& name, const auto& /*part*/) {
      const auto part_of = [&](AlignedGroup& g) {
        std::vector<double> found;
        std::get<SmoothMap>(g.map).for_each_part([&](const char* each, const auto& part) {
          if (each == name) found = part;
        });
        return found;
      };
      write(sizes_path(name), {}, [&](AlignedGroup& g) { return one(part_of(g).size()); });
      write("/maps/" + name, {}, part_of);
    });
    return;
  }
  const auto map = [](AlignedGroup& g) -> GroupMap& { return std::get<GroupMap>(g.map); };
  write("/maps/sizes", {}, [&](AlignedGroup& g) { return one(map(g).images.size()); });
  write("/maps/is_sample", {},
        [&](AlignedGroup& g) { return one(!map(g).correction.stored().empty()); });
  write("/maps/corrections", {2 + dimension, dimension},
        [&](AlignedGroup& g) { return map(g).correction.stored(); });
  write("/maps/knots", {dimension},
        [&](AlignedGroup& g) { return std::move(map(g).knots.points.coordinates); });
  write("/maps/masses", {}, [&](AlignedGroup& g) { return std::move(map(g).knots.masses); });
  write("/maps/images", {dimension},
        [&](AlignedGroup& g) { return std::move(map(g).images.coordinates); });
}

void write_fit(Store& file, Alignment& alignment) {
  std::vector<std::string> keys, sources;
  std::vector<double> digests, ranges;
  for (const auto& [key, source, digest] : alignment.marks) {
    keys.push_back(key);
    sources.push_back(source);
    digests.push_back(digest);
  }
  file.write("/agents/keys", keys);
  file.write("/agents/sources", sources);
  file.write("/agents/digests", {digests.size()}, digests);
  for (const auto& [lowest, highest] : alignment.ranges)
    ranges.insert(ranges.end(), {lowest, highest});
  if (!ranges.empty()) file.write("/coordinates/range", {ranges.size() / 2, 2}, ranges);
  if (!alignment.spreads.empty())
    file.write("/coordinates/scale", {alignment.spreads.size()}, alignment.spreads);
  if (!alignment.target.smooth) return;
  alignment.target.smooth->for_each_part([&](const std::string& name, const auto& part) {
    if (const ConstValues values = values_in(part); !values.empty())
      file.write("/target/" + name, {values.size()}, values);
  });
}

}  // namespace

void write_alignment(Destination& destination, const Provenance& provenance, Alignment& alignment,
                     const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  GroupValues rows = gather_each(alignment, rank_layout,
                                 [](AlignedGroup& g) { return std::move(g.rows.coordinates); });
  const GroupValues numbers = gather_rows(rank_layout, std::move(alignment.row_numbers));
  std::optional<Output> output;
  on_root(comm, [&] {
    Store& file = output.emplace(destination, provenance).file;
    const BarycenterResult& outcome = alignment.outcome;
    output->set_outcome(outcome);
    file.set("/", {{"amount", alignment.amount}});
    if (alignment.is_fitted)
      file.set("/", {{"cost", outcome.cost}, {"cost_lower_bound", outcome.cost_lower_bound}});
    const auto& [points, masses] = alignment.target.barycenter;
    reserve_barycenter(file,
                       {.shape = {masses.size()},
                        .support = multiplied_by(points, alignment.spreads),
                        .names = alignment.names,
                        .free = true},
                       {});
    file.write_part(kBarycenterPath, 0, masses);
    write_rows(file, alignment, std::move(rows), numbers);
    file.write("/weights", {alignment.weights.size()}, alignment.weights);
    file.write("/agents/names", provenance.names);
    write_fit(file, alignment);
  });
  write_maps(output ? &output->file : nullptr, alignment, rank_layout);
  on_root(comm, [&] {
    for (const char* path : {"/weights", "/agents/rows", "/agents/before", "/agents/after"})
      output->file.attach_scale(path, 0, "/agents/names");
  });
}

StoredAlignment::StoredAlignment(const Store& file, const std::string& name)
    : file_(file), name_(name) {
  require(file.has("/agents/keys") && file.has(kBarycenterPath), "/agents/keys");
  for (std::string& key : file.read_strings("/agents/keys")) marks_.push_back({std::move(key)});
  dimension_ = file.read_strings("/coordinates/names").size();
  require_shape("/support", {size_of(file.shape(kBarycenterPath)), dimension_});
  if (file.has("/coordinates/scale")) require_shape("/coordinates/scale", {dimension_});
  target_.barycenter = {divided_by({dimension_, file.read("/support")}, read_spreads(file)),
                        file.read(kBarycenterPath)};
  // Earlier releases stored neither, and knew every group by its key.
  if (file.has("/agents/sources")) {
    const std::vector<std::string> sources = file.read_strings("/agents/sources");
    require(sources.size() == marks_.size(), "/agents/sources");
    require_shape("/agents/digests", {marks_.size()});
    const std::vector<double> digests = file.read("/agents/digests");
    for (std::size_t k = 0; k < marks_.size(); ++k)
      marks_[k] = {marks_[k].key, sources[k], digests[k]};
  }
  if (file.has("/coordinates/range")) {
    require_shape("/coordinates/range", {dimension_, 2});
    const std::vector<double> ends = file.read("/coordinates/range");
    for (std::size_t k = 0; k < ends.size(); k += 2) ranges_.push_back({ends[k], ends[k + 1]});
  }
  if (file.has("/maps/extents")) {
    require_shape("/maps/extents", {marks_.size(), dimension_, 2});
    extents_ = file.read("/maps/extents");
  }
  is_smooth(file) ? open_smooth_maps() : open_exact_maps();
  Attributes about = file.attributes("/");
  if (const auto* amount = std::get_if<double>(&about["amount"])) amount_ = *amount;
}

void StoredAlignment::require(bool holds, const std::string& part) const {
  if (!holds) refuse("{}: the fit is damaged: {} is missing or has the wrong size", name_, part);
}

void StoredAlignment::require_shape(const std::string& path, const Shape& shape) const {
  require(file_.has(path) && file_.shape(path) == shape, path);
}

std::vector<double> StoredAlignment::ends_of(const std::string& sizes, double least) const {
  require_shape(sizes, {marks_.size()});
  std::vector<double> ends{0};
  for (const double size : file_.read(sizes)) {
    require(size >= least && size < kMostValues, sizes);
    ends.push_back(ends.back() + std::floor(size));
  }
  return ends;
}

void StoredAlignment::open_exact_maps() {
  const auto knots = static_cast<std::size_t>((ends_["knots"] = ends_of("/maps/sizes", 1)).back());
  require_shape("/maps/masses", {knots});
  for (const char* path : {"/maps/knots", "/maps/images"}) require_shape(path, {knots, dimension_});
  require_shape("/maps/is_sample", {marks_.size()});
  are_samples_ = file_.read("/maps/is_sample");
  if (const auto samples = static_cast<std::size_t>(std::ranges::count(are_samples_, 1)))
    require_shape("/maps/corrections", {samples, 2 + dimension_, dimension_});
}

void StoredAlignment::open_smooth_maps() {
  SmoothTarget& target = target_.smooth.emplace();
  target.for_each_part([&](const std::string& name, auto& part) {
    if (file_.has("/target/" + name)) assign(part, file_.read("/target/" + name));
  });
  require(target.fits(dimension_), "a part of /target");
  SmoothMap().for_each_part([&](const std::string& name, const auto& /*part*/) {
    if (const auto size =
            static_cast<std::size_t>((ends_[name] = ends_of(sizes_path(name), 0)).back()))
      require_shape("/maps/" + name, {size});
  });
}

StoredMap StoredAlignment::map_of(std::size_t group) const {
  const auto read = [&](const std::string& path, double first, double last, std::size_t width) {
    std::vector<double> values(static_cast<std::size_t>(last - first) * width);
    if (!values.empty()) file_.read_part(path, static_cast<std::size_t>(first) * width, values);
    return values;
  };
  if (target_.smooth) {
    SmoothMap map;
    map.for_each_part([&](const std::string& name, std::vector<double>& part) {
      part = read("/maps/" + name, ends_.at(name)[group], ends_.at(name)[group + 1], 1);
    });
    require(map.fits(dimension_), "a part of /maps");
    return map;
  }
  const double first = ends_.at("knots")[group];
  const double last = ends_.at("knots")[group + 1];
  GroupMap map{{{dimension_, read("/maps/knots", first, last, dimension_)},
                read("/maps/masses", first, last, 1)},
               {dimension_, read("/maps/images", first, last, dimension_)}};
  if (are_samples_[group] == 1) {
    const auto before =
        static_cast<double>(std::ranges::count(ConstValues(are_samples_).first(group), 1));
    map.correction = {dimension_,
                      read("/maps/corrections", before, before + 1, (2 + dimension_) * dimension_)};
  }
  return map;
}

}  // namespace wbary::io
