#include "io/measure_set.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/table/axes.h"
#include "network/root.h"

namespace wbary::io {
namespace {

namespace fs = std::filesystem;

/// A folder's data files in natural order. Plain text counts only if there is nothing else.
std::vector<std::string> list_folder(const std::string& folder, std::vector<std::string>& notes) {
  std::vector<std::string> files;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder, error)) {
    if (!entry.path().filename().string().starts_with('.')) files.push_back(entry.path().string());
  }
  if (error) refuse("{}: cannot list it: {}", folder, error.message());
  std::ranges::sort(files, natural_less);
  const bool any_data = std::ranges::any_of(files, is_data_name);
  const auto skipped = std::ranges::stable_partition(files, [&](const std::string& file) {
    return !fs::is_directory(file, error) &&
           (any_data ? is_data_name(file) : may_be_data_name(file));
  });
  if (!skipped.empty())
    notes.push_back(fmt::format("{}: skipped {} other entries, such as {}", folder, skipped.size(),
                                skipped[0]));
  files.erase(skipped.begin(), skipped.end());
  if (files.empty()) refuse("{}: the folder holds no file of a format that wbary reads", folder);
  return files;
}

std::vector<std::size_t> selection(const std::string& select, std::size_t count,
                                   const std::string& source) {
  std::vector<std::size_t> picks;
  for (const std::string_view item : split(select.empty() ? ":" : std::string_view(select), ',')) {
    const std::vector<std::string_view> ends = split(item, ':');
    const auto number = [&](std::string_view text, std::size_t otherwise) {
      const auto value = text.empty() && ends.size() == 2 ? static_cast<std::int64_t>(otherwise)
                                                          : parse_integer(text).value_or(-1);
      if (value < 0 || ends.size() > 2)
        refuse("‹select› {}: expected A:B or a list such as 1,5,9, counted from 0", select);
      return static_cast<std::size_t>(value);
    };
    const std::size_t first = number(ends[0], 0);
    const std::size_t last = ends.size() == 2 ? number(ends[1], count) : first + 1;
    if (last > count || first >= count)
      refuse("‹select› {}: {} has only {} measures, counted from 0", select, source, count);
    if (first >= last) refuse("‹select› {}: the range is empty, since its end is excluded", select);
    if (picks.size() + last - first > kMostMeasures)
      refuse("{}: {} measures are more than the limit of {}", source, last - first, kMostMeasures);
    for (std::size_t index = first; index < last; ++index) picks.push_back(index);
  }
  return picks;
}

}  // namespace

MeasureSet::MeasureSet(std::vector<std::string> inputs, MeasureOptions options,
                       const Communicator& comm, bool one_each)
    : options_(std::move(options)) {
  options_.table.may_count = options_.rules.points;
  options_.table.gaps = options_.rules.missing_is_zero;
  std::vector<std::size_t> stack_size{0, 0};  // Its measures, and the values in each.
  on_root(comm, [&] {
    std::error_code ignored;
    for (std::string& input : inputs) {
      const bool folder = !options_.is_in_memory(input) && fs::is_directory(input, ignored);
      one_each = one_each || folder;
      std::ranges::move(folder ? list_folder(input, notes_) : std::vector{std::move(input)},
                        std::back_inserter(files_));
    }
    if (files_.size() == 1 && !one_each) stack_size[0] = count_stack();
    if (stack_size[0] > 0) stack_size[1] = size_of(stack_->slice_shape(axis_of(*stack_)));
  });
  broadcast_strings(comm, files_);
  broadcast_strings(comm, labels_);
  comm.broadcast(stack_size);
  stacked_ = stack_size[0] > 0;
  if (options_.transpose && files_.size() > 1 && !options_.rules.points)
    refuse("‹transpose› applies to one stack, but there are {} inputs", files_.size());
  picks_ = selection(options_.select, stacked_ ? stack_size[0] : files_.size(),
                     files_.size() == 1 ? files_[0] : "the list of inputs");
  // Refused now, before a graph is built for measures that could never be read.
  const double share = static_cast<double>(size()) / comm.size();
  if (share * static_cast<double>(stack_size[1]) < 1e4) return;
  comm.agree([&] {
    require_memory(16 * share * static_cast<double>(stack_size[1]),
                   fmt::format("{}: {:.8g} measures of {} values on one rank", files_[0], share,
                               stack_size[1]));
  });
}

ArrayPtr MeasureSet::open(const std::string& file, bool keep_notes) {
  if (options_.is_in_memory(file)) return options_.in_memory(file);
  ArrayPtr array = open_array(file, {options_.rules.invert, options_.table,
                                     options_.rules.colour || options_.rules.points});
  has_read_tables_ = has_read_tables_ || array->info().is_text;
  if (keep_notes && options_.rules.points && array->info().picture)
    notes_.push_back(fmt::format(
        "{}: its points are its pixels' colours, as red, green and blue from 0 to 1", file));
  for (const std::string& note : array->info().notes) {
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

std::size_t MeasureSet::count_stack() {
  stack_ = open(files_[0], true);
  const ArrayInfo& info = stack_->info();
  const bool one_vector = info.kind == ArrayInfo::Kind::kTable && std::ranges::min(info.shape) == 1;
  if (info.kind == ArrayInfo::Kind::kMeasure || one_vector ||
      info.shape.size() < (options_.rules.colour   ? 4U
                           : options_.rules.points ? 3U
                                                   : 2U) ||
      (!options_.rules.points && !options_.rules.mass_column.empty()))
    return 0;
  const bool last = axis_of(*stack_) == Axis::kLast;
  labels_ = last ? info.column_names : info.row_names;
  if (!last && labels_.empty() && !info.row_ticks.values.empty()) {
    for (const double tick : info.row_ticks.values) labels_.push_back(fmt::format("{}", tick));
    notes_.push_back(
        fmt::format("{}: each row is a measure; if each column is, add ‹transpose›", files_[0]));
  }
  return last ? info.shape.back() : info.shape.front();
}

std::string MeasureSet::name(std::size_t measure) const {
  const std::size_t pick = picks_[measure];
  if (!stacked_) return files_[pick];
  return fmt::format(
      "{}[{}]", files_[0],
      pick < labels_.size() && !labels_[pick].empty() ? labels_[pick] : std::to_string(pick));
}

std::vector<std::string> MeasureSet::labels(std::size_t measure) const {
  const std::size_t pick = picks_[measure];
  if (stacked_)
    return pick < labels_.size() ? std::vector{labels_[pick]} : std::vector<std::string>();
  const fs::path path = files_[pick];
  return {path, path.filename(), path.stem(), path.stem().stem()};
}

ArrayPtr MeasureSet::open_for(std::size_t measure) {
  return stack_ ? std::move(stack_) : open(files_[stacked_ ? 0 : picks_[measure]], !stacked_);
}

Shape MeasureSet::shape_in(const Array& array) const {
  if (stacked_) return array.slice_shape(axis_of(array));
  const ArrayInfo& info = array.info();
  const bool vector = info.kind == ArrayInfo::Kind::kTable && !options_.rules.points &&
                      std::ranges::min(info.shape) == 1;
  return vector ? Shape{size_of(info.shape)} : info.shape;
}

Shape MeasureSet::shape(std::size_t measure) {
  return shape_in(stack_ ? *stack_ : *open(files_[stacked_ ? 0 : picks_[measure]], false));
}

MeasurePart MeasureSet::read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) {
  const ArrayPtr array = open_for(measure);
  const ArrayInfo& info = array->info();
  const Shape shape = shape_in(*array);
  const Range run = choose(size_of(shape));
  require_memory(16 * static_cast<double>(run.size()),
                 fmt::format("{}: a part of {} values", name(measure), run.size()));
  std::vector<double> values(run.size());
  array->read_part(
      stacked_ ? std::optional(SliceAt{axis_of(*array), picks_[measure]}) : std::nullopt, run.first,
      values);
  return {{name(measure), shape, std::move(values), {}, info.cell_sizes, info.orientation},
          run.first,
          options_.rules.invert && !info.inverted,
          info.white,
          options_.rules};
}

std::optional<std::size_t> MeasureSet::intensities(const ArrayInfo& info) const {
  const MassRules& rules = options_.rules;
  if (rules.points) return std::nullopt;
  const bool has_axis = !info.row_ticks.values.empty();
  if (!rules.mass_column.empty()) {
    if (!has_axis)
      refuse("{}: it has no axis, so ‹mass-column› applies only with ‹points›", info.name);
    // Numbers count the file's columns, of which the axis is the first.
    const std::optional<std::int64_t> number = parse_integer(rules.mass_column);
    return find_column(number > 0 ? std::to_string(*number - 1)
                       : number   ? "-1"
                                  : rules.mass_column,
                       info, info.shape[1], "mass-column");
  }
  if (has_axis && info.shape[1] > 1 && info.column_ticks.values.empty() &&
      names_an_axis(info.row_ticks.name)) {
    refuse("{}: it has an axis and {} more columns; name the one to use with ‹mass-column›",
           info.name, info.shape[1]);
  }
  return std::nullopt;
}

std::vector<Measure> MeasureSet::read(std::span<const std::size_t> measures) {
  std::vector<Measure> found;
  found.reserve(measures.size());
  const auto add = [&](std::size_t measure, const ArrayInfo& info, Shape shape,
                       std::vector<double> values) {
    found.push_back(
        make_measure(name(measure), info, std::move(shape), std::move(values), options_.rules));
    if (options_.rules.points || found.back().shape.size() > 1) return;
    const bool down =
        stacked_ ? axis_of(*stack_) == Axis::kLast : info.shape[0] > 1 && info.shape.size() > 1;
    found.back().ticks = down ? info.row_ticks : info.column_ticks;
    found.back().own_units = down && !stacked_ && !info.row_ticks.values.empty();
    if (!found.back().ticks.values.empty() &&
        found.back().ticks.values.size() != found.back().mass.size())
      refuse("{}: ‹resize› does not apply to bins along an axis; unlike axes need none",
             name(measure));
  };
  if (stacked_ && !measures.empty()) {
    if (!stack_) stack_ = open(files_[0], false);
    std::vector<std::size_t> indices(measures.size());
    std::ranges::transform(measures, indices.begin(),
                           [&](std::size_t measure) { return picks_[measure]; });
    Slices slices = stack_->read(axis_of(*stack_), indices);
    for (std::size_t k = 0; k < slices.size(); ++k) {
      add(measures[k], stack_->info(), stack_->slice_shape(axis_of(*stack_)), std::move(slices[k]));
    }
  }
  for (const std::size_t measure : stacked_ ? std::span<const std::size_t>() : measures) {
    const ArrayPtr array = open_for(measure);
    const Shape shape = shape_in(*array);
    if (const std::optional<std::size_t> column = intensities(array->info())) {
      add(measure, array->info(), {shape[0]},
          std::move(array->read(Axis::kLast, {&*column, 1})[0]));
      continue;
    }
    if (options_.rules.points && options_.transpose && shape.size() == 2) {
      std::vector<std::size_t> all(shape[1]);
      std::iota(all.begin(), all.end(), std::size_t{0});
      std::vector<double> values;
      for (const auto& point : array->read(Axis::kLast, all))
        values.insert(values.end(), point.begin(), point.end());
      add(measure, {array->info().name}, {shape[1], shape[0]}, std::move(values));
      continue;
    }
    add(measure, array->info(), shape, array->read_all());
  }
  stack_.reset();
  return found;
}

}  // namespace wbary::io
