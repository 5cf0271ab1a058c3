// CSV and its kin; table/ does the parsing.
#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <numeric>
#include <utility>

#include "base/text.h"
#include "io/format.h"
#include "io/table/cells.h"
#include "io/table/table_layout.h"

namespace wbary::io {
namespace {

ArrayPtr open_table(Candidate& file) {
  Table table = parse_table(decode_text(file.stream.read_rest(), file.path()), file.path(),
                            file.options.table);
  return array_of(std::move(table), {.name = file.path(), .is_text = true});
}

/// A row for each point of each slice: the keys, the point and its value.
std::string slices_text(const Field& field, char delimiter) {
  Domain domain = field.domain;
  for (std::size_t axis = domain.axes.size(); axis < domain.shape.size(); ++axis) {
    std::vector<double>& counts = domain.axes.emplace_back(domain.shape[axis]);
    std::iota(counts.begin(), counts.end(), 0.0);
  }
  const Points points = domain.free                 ? field.frame_supports
                        : domain.support.size() > 0 ? domain.support
                                                    : domain.cells();
  std::string text;
  const auto add = [&](auto cell) {
    fmt::format_to(std::back_inserter(text), "{}{}", cell, delimiter);
  };
  const SliceKeys& slices = field.slices;
  for (const Dimension& key : slices.keys) add(text_cell(key.name));
  for (std::size_t axis = 0; axis < points.dimension; ++axis)
    add(axis < domain.names.size() ? text_cell(domain.names[axis]) : fmt::format("x{}", axis));
  text += field.tones.factors.empty()                                ? "value\n"
          : std::ranges::count(domain.names, "mass", lower_case) > 0 ? "intensity\n"
                                                                     : "mass\n";
  for (std::size_t k = 0; k < field.values.size(); ++k) {
    if (std::isnan(field.values[k]) || (domain.free && field.values[k] == 0)) continue;
    const Shape place = slices.place(k / size_of(domain.shape));
    for (std::size_t key = 0; key < place.size(); ++key) {
      const std::string entry = slices.entry(key, place[key]);
      add(is_number(entry) ? entry : text_cell(entry));
    }
    for (std::size_t axis = 0; axis < points.dimension; ++axis) {
      const double x = points.coordinates[k % points.size() * points.dimension + axis];
      const std::vector<std::string>& labels = field.labels.empty() ? domain.along(axis).labels
                                               : axis == 0 && !field.row_labels.empty()
                                                   ? field.row_labels
                                                   : field.labels;
      const bool is_named = domain.support.size() == 0 && labels.size() == domain.shape[axis];
      is_named ? add(text_cell(
                     labels[k /
                            size_of({domain.shape.begin() + static_cast<std::ptrdiff_t>(axis) + 1,
                                     domain.shape.end()}) %
                            labels.size()]))
               : add(x);
    }
    add(field.values[k]);
    text.back() = '\n';
  }
  return text;
}

/// A vector or an image with no named coordinates is written as it is. Anything else is one point a
/// row, with its mass unless all have the same, or with a column for each frame.
std::string table_text(const std::string& path, const Field& field) {
  const char delimiter = export_delimiter(path);
  if (!field.slices.keys.empty()) return slices_text(field, delimiter);
  const Domain& domain = field.domain;
  const bool scattered = domain.support.size() > 0;
  std::string text;
  const auto add = [&](auto cell) {
    fmt::format_to(std::back_inserter(text), "{}{}", cell, delimiter);
  };
  const auto end_row = [&] { text.back() = '\n'; };
  if (!scattered && domain.shape.size() <= 2 && !domain.has_named_points() &&
      (field.frames == 0 || domain.axes.empty())) {
    // As comments, which NumPy's loadtxt passes over.
    for (const auto& [start, labels] :
         {std::pair{"# ", &field.labels}, {"# rows: ", &field.row_labels}}) {
      if (labels->empty()) continue;
      text += start;
      for (const std::string& label : *labels) add(text_cell(label));
      end_row();
    }
    const std::size_t columns =
        domain.shape.size() == 2 || field.frames > 0 ? domain.shape.back() : 1;
    for (std::size_t k = 0; k < field.values.size(); ++k) {
      add(field.values[k]);
      if ((k + 1) % columns == 0) end_row();
    }
    return text;
  }
  // Each frame of a free support has points of its own, and so rows of its own.
  const bool is_long = domain.free && field.frames > 0;
  const Points points = is_long     ? field.frame_supports
                        : scattered ? domain.support
                                    : domain.cells();
  if (is_long) add("frame");
  for (std::size_t axis = 0; axis < points.dimension; ++axis)
    add(axis < domain.names.size() ? text_cell(domain.names[axis]) : fmt::format("x{}", axis));
  const bool taken = std::ranges::count(domain.names, "mass", lower_case) > 0;
  const bool has_masses = !field.is_sample();
  if ((field.frames == 0 || is_long) && has_masses) add(taken ? "intensity" : "mass");
  for (std::size_t frame = 0; frame < field.frames && !is_long; ++frame)
    add(fmt::format("frame {}", frame));
  end_row();
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (is_long && field.values[k] == 0) continue;
    if (is_long) add(k / domain.shape[0]);
    for (std::size_t axis = 0; axis < points.dimension; ++axis)
      add(points.coordinates[k * points.dimension + axis]);
    for (std::size_t at = k; at < field.values.size() && has_masses; at += points.size())
      add(field.values[at]);
    end_row();
  }
  return text;
}

}  // namespace

Format text_table_format() {
  return {.name = "table",
          .evidence = Format::Evidence::kNone,
          .open = open_table,
          .usual = {".csv", ".tsv", ".tab"},
          .vague = {".txt", ".dat"},
          .exports = {".csv", ".tsv"},
          .encode = table_text};
}

}  // namespace wbary::io
