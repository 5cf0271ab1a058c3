#include "io/measure_set.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/axis_roles.h"
#include "io/doubts.h"
#include "io/selection.h"
#include "io/table/axes.h"
#include "network/root.h"
#include "problem/affine.h"

namespace wbary::io {

MeasureSet::MeasureSet(std::vector<std::string> inputs, MeasureOptions options,
                       const Communicator& comm, bool one_each)
    : options_(std::move(options)) {
  const MassRules& rules = options_.rules;
  options_.table.may_count = options_.table.points = rules.points;
  options_.table.gaps = rules.missing_is_zero;
  if (rules.points && !options_.transpose && options_.axes.empty())
    options_.table.columns = rules.columns;
  std::vector<std::size_t> stack_size{0, 0,
                                      0};  // Its measures, the values in each, and 1 if alone.
  on_root(comm, [&] {
    std::error_code ignored;
    std::set<std::string> parts;
    for (std::string& input : inputs) {
      const bool is_file = !options_.is_in_memory(input);
      const std::string part = is_file ? part_of(input) : "";
      if (!part.empty()) parts.insert(part.substr(part.starts_with('/') ? 1 : 0));
      if (!is_file || !std::filesystem::is_directory(file_of(input), ignored)) {
        files_.push_back(std::move(input));
        continue;
      }
      one_each = true;
      for (const std::string& file : list_folder(file_of(input), notes_))
        files_.push_back(part.empty() ? file : fmt::format("{}:{}", file, part));
    }
    if (parts.size() == 1) usual_part_ = *parts.begin();
    is_lone_ = files_.size() == 1 && !one_each;
    if (!is_lone_ && options_.names_a_stack())
      refuse("{} applies to one input that holds all the measures, but there are {}",
             is_grouped() ? "‹group-by›" : "‹axes› with a measure", counted(files_.size(), "file"));
    if (is_lone_) stack_size = {count_stack(), 0, 1};
    if (stack_size[0] > 0 && stack_) stack_size[1] = size_of(stack_->slice_shape(axis_of(*stack_)));
    for (std::size_t k = 0; k < files_.size() && stack_size[0] == 0; ++k)
      labels_.push_back(options_.title_of(files_[k]));
    if (std::ranges::all_of(labels_, &std::string::empty)) labels_.clear();
  });
  broadcast_strings(comm, files_);
  broadcast_strings(comm, labels_);
  comm.broadcast(usual_part_);
  comm.broadcast(stack_size);
  stacked_ = stack_size[0] > 0;
  is_lone_ = stack_size[2] > 0;
  if (options_.transpose && files_.size() > 1 && !rules.points)
    refuse("‹transpose› applies to one stack, but there are {} inputs", files_.size());
  picks_ = selection(options_.select, stacked_ ? stack_size[0] : files_.size(), labels_,
                     files_.size() == 1 ? files_[0] : "the list of inputs");
  // Refused now, before a graph is built for measures that could never be read.
  const double share = static_cast<double>(size()) / comm.size();
  if (share * static_cast<double>(stack_size[1]) < 1e4) return;
  comm.agree([&] {
    require_memory(16 * share * static_cast<double>(stack_size[1]),
                   fmt::format("{}: {:.8g} measures of {} values on one rank", files_[0], share,
                               stack_size[1]),
                   "use more ranks, or ‹select› fewer");
  });
}

bool MeasureOptions::names_a_stack() const {
  return rules.columns.is_grouped() || has_role(axes, AxisRole::kMeasure);
}

ArrayPtr MeasureSet::open_as_stored(const std::string& file, const ColumnNames& columns) const {
  ReadOptions options = read_options();
  options.colour = options.colour && !has_role(options_.axes, AxisRole::kColour);
  if (columns.are_given()) options.table.columns = columns;
  return options_.is_in_memory(file) ? options_.in_memory(file, options.table)
                                     : open_array(file, options);
}

ReadOptions MeasureSet::read_options() const {
  const MassRules& rules = options_.rules;
  return {rules.invert, options_.table, rules.colour || rules.points, 0, usual_part_};
}

ArrayPtr MeasureSet::open(const std::string& file, bool keep_notes) {
  const MassRules& rules = options_.rules;
  ArrayPtr array = open_as_stored(file, {});
  if (array->info().mesh && !rules.points)
    refuse(
        "{}: it is a mesh; add ‹points› to take its surface for a cloud, or name it in ‹mesh› for "
        "values on its vertices",
        file);
  if (quantity_.name.empty()) quantity_ = array->info().quantity;
  has_read_tables_ = has_read_tables_ || array->info().is_text;
  std::vector<std::string> notes = array->info().notes;
  std::vector<std::string> axes = options_.axes;
  if (options_.transpose && rules.points && array->info().shape.size() == 2)
    axes = {"coordinate", "point"};
  if (axes.empty() && !options_.transpose && !is_grouped()) {
    axes = implied_axes(array->info(), is_lone_, rules.points);
    if (!axes.empty() && !has_role(axes, AxisRole::kColour))
      notes.push_back(fmt::format("by their names, took its axes for {}", fmt::join(axes, ", ")));
  }
  if (!axes.empty()) array = with_axes(std::move(array), axes, read_options());
  if (rules.points && array->info().picture)
    notes.emplace_back("its points are its pixels' colours, as red, green and blue from 0 to 1");
  for (const std::string& note : notes) {
    if (keep_notes) notes_.push_back(fmt::format("{}: {}", file, note));
  }
  return array;
}

Axis MeasureSet::axis_of(const Array& stack) const {
  const ArrayInfo& info = stack.info();
  return options_.transpose || info.by_columns || info.kind == ArrayInfo::Kind::kSeries
             ? Axis::kLast
             : Axis::kFirst;
}

bool MeasureSet::is_stack(const ArrayInfo& info) const {
  using enum ArrayInfo::Kind;
  const MassRules& rules = options_.rules;
  if (info.kind == kStack || options_.names_a_stack()) return true;
  // The slices of a lone volume of pages can still be selected.
  const bool has_pages = info.picture && info.along(0).name == "z" && !options_.select.empty();
  if ((info.kind == kMeasure && !has_pages) ||
      (info.kind == kTable && std::ranges::min(info.shape) == 1))
    return false;
  return info.shape.size() >= (rules.colour || (rules.points && info.picture) ? 4U
                               : rules.points                                 ? 3U
                                                                              : 2U) &&
         (rules.points || rules.columns.mass.empty());
}

std::size_t MeasureSet::count_stack() {
  stack_ = open(files_[0], true);
  if (is_grouped()) {
    const Groups& groups = groups_.emplace(*std::exchange(stack_, nullptr), options_.rules);
    if (groups.rows_without_group() > 0)
      notes_.push_back(fmt::format("{}: left out {} with no group", files_[0],
                                   counted(groups.rows_without_group(), "row")));
    if (const auto twins = groups.names_alike())
      doubt_ = fmt::format(
          "{}: {} and {} were taken for two groups; if they are one, spell them alike for "
          "‹group-by›",
          files_[0], excerpt(twins->first), excerpt(twins->second));
    labels_ = groups.names();
    return labels_.size();
  }
  const ArrayInfo& info = stack_->info();
  if (!is_stack(info)) return 0;
  const bool last = axis_of(*stack_) == Axis::kLast;
  const std::size_t axis = last ? info.shape.size() - 1 : 0;
  labels_ = info.along(axis).names();
  if (last || info.kind == ArrayInfo::Kind::kStack) return info.shape[axis];
  if (info.is_text && info.along(0).labels.empty() && !labels_.empty())
    notes_.push_back(
        fmt::format("{}: each row is a measure; if each column is, add ‹transpose›", files_[0]));
  if (!options_.rules.points && !options_.rules.colour) require_plain_stack(*stack_);
  return info.shape[axis];
}

std::string MeasureSet::name(std::size_t measure) const {
  const std::size_t pick = picks_[measure];
  if (!stacked_) return files_[pick];
  const std::string label =
      pick < labels_.size() && !labels_[pick].empty() ? labels_[pick] : std::to_string(pick);
  std::string name;
  name.reserve(files_[0].size() + label.size() + 2);
  name.append(files_[0]).append(1, '[').append(label).append(1, ']');
  return name;
}

std::vector<std::string> MeasureSet::labels(std::size_t measure) const {
  const std::size_t pick = picks_[measure];
  if (pick < labels_.size()) return {labels_[pick]};
  if (stacked_) return {};
  const std::filesystem::path path = files_[pick];
  return {path, path.filename(), path.stem(), path.stem().stem()};
}

std::vector<std::string> MeasureSet::own_labels() const {
  std::vector<std::string> all;
  for (std::size_t k = 0; k < size() && !labels_.empty(); ++k) all.push_back(labels_[picks_[k]]);
  return all;
}

std::vector<double> MeasureSet::usual_weights() const {
  std::vector<double> totals;
  for (std::size_t k = 0; k < size() && groups_; ++k)
    totals.push_back(groups_->cloud(picks_[k], name(k)).total);
  return totals;
}

ArrayPtr MeasureSet::open_for(std::size_t measure) {
  return stack_ ? std::move(stack_) : open(files_[stacked_ ? 0 : picks_[measure]], !is_lone_);
}

Measure MeasureSet::layout_in(const Array& array) const {
  const ArrayInfo& info = array.info();
  Measure layout{
      .shape = info.shape, .cell_sizes = info.cell_sizes, .orientation = info.orientation};
  Shape& shape = layout.shape;
  Dimensions dimensions = info.dimensions;
  dimensions.resize(shape.size());
  const auto drop = [&](std::size_t axis) {
    const auto at = static_cast<std::ptrdiff_t>(axis);
    if (layout.cell_sizes.size() == shape.size())
      layout.cell_sizes.erase(layout.cell_sizes.begin() + at);
    shape.erase(shape.begin() + at);
    dimensions.erase(dimensions.begin() + at);
  };
  if (stacked_) {
    drop(axis_of(array) == Axis::kLast ? shape.size() - 1 : 0);
  } else if (intensities(info)) {
    drop(1);
  } else if (info.kind == ArrayInfo::Kind::kTable && !options_.rules.points &&
             std::ranges::min(shape) == 1) {
    drop(shape[1] == 1 && (shape[0] > 1 || !info.along(0).ticks.empty()) ? 1 : 0);
  }
  // Such as the one time and the one level of a field.
  for (std::size_t axis = shape.size(); axis-- > 0 && shape.size() > 3;) {
    if (shape[axis] == 1 && !dimensions[axis].name.empty()) drop(axis);
  }
  if (std::optional<Affine> affine = affine_of(layout.orientation);
      affine && Projection::of(layout.orientation)) {
    // A file's placement is that of one page.
    if (info.picture && shape.size() == 3 && !options_.rules.colour)
      affine = affine->turned({{2, 0, 1}, std::vector<bool>(3)}, shape);
    affine->store(layout.orientation);
    for (std::size_t axis = layout.cell_sizes.size(); axis < std::min<std::size_t>(shape.size(), 3);
         ++axis)
      layout.cell_sizes.push_back(affine->step(axis));
  }
  layout.dimensions = shared(std::move(dimensions));
  layout.own_units = !stacked_ && !layout.ticks().empty() && !info.axis_spans_one;
  return layout;
}

Measure MeasureSet::layout(std::size_t measure) {
  if (is_grouped()) {
    const Measure cloud = groups().cloud(picks_[measure], name(measure));
    return {cloud.name, {cloud.points.size(), cloud.points.dimension}};
  }
  Measure found =
      layout_in(stack_ ? *stack_ : *open(files_[stacked_ ? 0 : picks_[measure]], false));
  found.name = name(measure);
  return found;
}

MeasurePart MeasureSet::read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) {
  const ArrayPtr array = open_for(measure);
  const ArrayInfo& info = array->info();
  Measure part = layout_in(*array);
  part.name = name(measure);
  require_no_channels(part, options_.rules);
  if (options_.axes.empty()) require_no_time(part);
  const Range run = choose(size_of(part.shape));
  require_memory(16 * static_cast<double>(run.size()),
                 fmt::format("{}: a part of {} values", part.name, run.size()));
  part.mass.resize(run.size());
  array->read_part(
      stacked_ ? std::optional(SliceAt{axis_of(*array), picks_[measure]}) : std::nullopt, run.first,
      part.mass);
  return {std::move(part), run.first, options_.rules.invert && !info.inverted, info.white,
          options_.rules};
}

std::optional<std::size_t> MeasureSet::intensities(const ArrayInfo& info) const {
  const MassRules& rules = options_.rules;
  if (rules.points) return std::nullopt;
  const bool has_axis = info.is_table && !info.along(0).ticks.empty();
  if (const std::string& column = rules.columns.mass; !column.empty()) {
    if (!has_axis && !(info.is_table && !info.along(0).labels.empty()))
      refuse("{}: it has no axis, so ‹mass-column› applies only with ‹points›", info.name);
    // Numbers count the file's columns, of which the axis is the first.
    const std::optional<std::int64_t> number = parse_integer(column);
    return Columns{info.name, info.shape[1], info.along(1).labels}.find(
        number > 0 ? std::to_string(*number - 1)
        : number   ? "-1"
                   : column,
        "mass-column");
  }
  if (has_axis && info.shape[1] > 1 && info.along(1).ticks.empty() &&
      names_an_axis(info.along(0).name) && options_.axes.empty()) {
    refuse("{}: it has an axis and {} more columns; name the one to use with ‹mass-column›",
           info.name, info.shape[1]);
  }
  return std::nullopt;
}

const Groups& MeasureSet::groups() {
  return groups_ ? *groups_ : groups_.emplace(*open(files_[0], false), options_.rules);
}

std::vector<Measure> MeasureSet::read_stack(std::span<const std::size_t> measures) {
  const ArrayPtr stack = open_for(0);
  std::vector<std::size_t> indices(measures.size());
  std::ranges::transform(measures, indices.begin(),
                         [&](std::size_t measure) { return picks_[measure]; });
  Slices slices = stack->read(axis_of(*stack), indices);
  Measure layout = layout_in(*stack);
  std::vector<Measure> found;
  found.reserve(measures.size());
  for (std::size_t k = 0; k < slices.size(); ++k) {
    layout.name = name(measures[k]);
    found.push_back(make_measure(layout, stack->info(), std::move(slices[k]), options_.rules));
  }
  return found;
}

Measure MeasureSet::read_file(std::size_t measure) {
  const ArrayPtr array = open_for(measure);
  if (array->info().kind == ArrayInfo::Kind::kStack)
    refuse("{}: by the names of its axes it holds several measures, so it must be the only input",
           name(measure));
  Measure layout = layout_in(*array);
  layout.name = name(measure);
  const std::optional<std::size_t> column = intensities(array->info());
  return make_measure(
      std::move(layout), array->info(),
      column ? std::move(array->read(Axis::kLast, {&*column, 1})[0]) : array->read_all(),
      options_.rules);
}

std::vector<Measure> MeasureSet::read(std::span<const std::size_t> measures) {
  std::vector<Measure> found;
  if (stacked_ && !is_grouped() && !measures.empty()) found = read_stack(measures);
  for (const std::size_t k : measures.subspan(found.size()))
    found.push_back(is_grouped() ? groups().cloud(picks_[k], name(k)) : read_file(k));
  stack_.reset();
  for (const Measure& measure : found) {
    if (measure.rows_with_gaps > 0)
      notes_.push_back(fmt::format("{}: left out {} with a gap", measure.name,
                                   counted(measure.rows_with_gaps, "row")));
    if (!options_.axes.empty() || options_.transpose) continue;
    require_plain_measure(measure, options_.rules);
    if (!doubt_ && options_.rules.points) doubt_ = doubt_of_cloud(measure);
  }
  return found;
}

}  // namespace wbary::io
