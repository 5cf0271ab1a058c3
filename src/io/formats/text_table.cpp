// CSV and its kin; table/ does the parsing.
#include <fmt/format.h>

#include <iterator>
#include <utility>

#include "base/text.h"
#include "io/format.h"

namespace wbary::io {
namespace {

ArrayPtr open_table(Candidate& file) {
  Table table = parse_table(decode_text(file.stream.read_rest(), file.path()), file.path(),
                            file.options.table);
  ArrayInfo info{file.path(), {table.rows, table.columns}, ArrayInfo::Kind::kTable};
  info.row_names = std::move(table.labels);
  info.column_names = std::move(table.header);
  info.notes = std::move(table.notes);
  return array_in_memory(std::move(info), std::move(table.values));
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
std::string text_cell(const std::string& label) {
  std::string cell(label.find_first_of("=+-@\t\r") == 0 ? 1 : 0, '\'');
  for (const char c : label) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",;\t\r\n\"") == std::string::npos ? cell : fmt::format("\"{}\"", cell);
}

/// A vector or an image is written as it is. Anything else is one point a row, with its mass unless
/// all have the same.
std::string table_text(const std::string& path, const Field& field) {
  const char delimiter = has_suffix(path, ".tsv") ? '\t' : ',';
  const Domain& domain = field.domain;
  const bool scattered = domain.support.size() > 0;
  std::string text;
  const auto add = [&](auto cell, bool last) {
    fmt::format_to(std::back_inserter(text), "{}{}", cell, last ? '\n' : delimiter);
  };
  if (!scattered && domain.shape.size() <= 2) {
    const std::size_t columns = domain.shape.size() == 2 ? domain.shape[1] : 1;
    for (std::size_t k = 0; k < field.values.size(); ++k)
      add(field.values[k], (k + 1) % columns == 0);
    return text;
  }
  const std::size_t dimension = scattered ? domain.support.dimension : domain.axes.size();
  const auto is_last = [&](std::size_t axis) { return domain.free && axis + 1 == dimension; };
  for (std::size_t axis = 0; axis < dimension; ++axis)
    add(axis < domain.names.size() ? text_cell(domain.names[axis]) : fmt::format("x{}", axis),
        is_last(axis));
  if (!domain.free) add("mass", true);
  for (std::size_t k = 0; k < field.values.size(); ++k) {
    std::size_t stride = field.values.size();
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      if (!scattered) stride /= domain.shape[axis];
      add(scattered ? domain.support.coordinates[k * dimension + axis]
                    : domain.axes[axis][k / stride % domain.shape[axis]],
          is_last(axis));
    }
    if (!domain.free) add(field.values[k], true);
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
