#include "io/table/table.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "io/table/axes.h"
#include "io/table/table_layout.h"

namespace wbary::io {
namespace {

using Body = std::span<const Record>;

bool all_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

/// Whether lines such as "0,25" are one column with decimal commas, and not two of integers.
bool commas_are_decimal(const Records& records, const std::string& name,
                        const TableOptions& options) {
  const Record* heading = nullptr;
  std::size_t rows = 0, pairs = 0, zeros = 0, counting = 0;
  bool padded = false;
  for (const Record& row : records.rows) {
    if (rows == 0 && !is_number(row.cells[0])) {
      heading = &row;
      continue;
    }
    const std::string_view whole = row.cells[0].substr(row.cells[0].starts_with('-') ? 1 : 0);
    const std::string_view fraction =
        row.cells.back().substr(0, row.cells.back().find_first_of("eE%"));
    if (row.cells.size() > 2 || !all_digits(whole) ||
        (row.cells.size() == 2 && !all_digits(fraction)))
      return false;
    // A space or a quote beside the comma shows that it parts two cells.
    if (row.cells.size() == 2 &&
        row.cells[0].data() + row.cells[0].size() + 1 != row.cells[1].data())
      return false;
    pairs += row.cells.size() - 1;
    zeros += whole == "0" ? 1 : 0;
    counting += whole == std::to_string(rows) || whole == std::to_string(rows + 1) ? 1 : 0;
    padded = padded || (row.cells.size() == 2 && fraction.size() > 1 && fraction[0] == '0');
    ++rows;
  }
  if (options.decimal) return *options.decimal == ',';
  if (pairs == 0 || (heading != nullptr && heading->cells.size() == 2) ||
      options.expected_values == rows + pairs)
    return false;
  if (padded || (options.expected_values == rows && counting < rows)) return true;
  if (heading == nullptr && pairs == rows && (zeros < rows || rows == 1) &&
      options.expected_values != rows)
    return false;
  refuse(
      "{}: line {}: its comma may be a decimal comma or part two columns, and the rows do not "
      "settle it; "
      "say which with ‹decimal› comma or ‹decimal› point",
      name, std::ranges::find_if(records.rows, [](const Record& row) {
              return row.cells.size() == 2;
            })->line);
}

/// A cell such as "1,234" reads under either mark, so the other cells must decide.
char find_decimal(Body body, Range columns, char delimiter, const std::string& name) {
  std::string doubt;
  for (const Record& row : body) {
    for (std::size_t k = columns.first; k < std::min(columns.last, row.cells.size()); ++k) {
      const std::string_view cell = row.cells[k];
      if (cell.find_first_of(".,") == std::string_view::npos) continue;
      const bool point = parse_spelled(cell, '.').has_value();
      if (point != parse_spelled(cell, ',').has_value()) return point ? '.' : ',';
      // Points group thousands only where commas are decimal, and there cells are parted by ';'.
      if (point && doubt.empty() &&
          (delimiter == ';' || cell.find(',') != std::string_view::npos)) {
        doubt = fmt::format("line {}, column {}: {}", row.line, k + 1, excerpt(cell));
      }
    }
  }
  if (doubt.empty()) return '.';
  refuse(
      "{}: {} may have a decimal mark or a thousands separator; say which with ‹decimal› comma or "
      "‹decimal› point",
      name, doubt);
}

/// As it was before a table's quotes, and the apostrophe that keeps it from being a formula.
std::string label_of(std::string_view cell) {
  if (cell.starts_with('\'') && cell.find_first_of("=+-@") == 1) cell.remove_prefix(1);
  std::string label;
  for (std::size_t k = 0; k < cell.size(); k += cell.substr(k).starts_with("\"\"") ? 2 : 1)
    label += cell[k];
  return label;
}

void read_values(Body body, const Layout& layout, char decimal, bool gaps, const std::string& name,
                 Table& table) {
  const Range columns = layout.columns;
  const std::size_t named = layout.header != nullptr ? layout.header->cells.size() : 0;
  for (const Record& row : body) {
    for (std::size_t k = columns.first; k < std::max(columns.last, row.cells.size()); ++k) {
      const bool extra = k >= columns.last;
      if (extra && k < named && !is_number(row.cells[k])) continue;  // A named column of labels.
      if (gaps && !extra && (k >= row.cells.size() ? k < named : is_missing(row.cells[k]))) {
        table.values.push_back(std::nan(""));
        continue;
      }
      if (k >= row.cells.size() || (extra && is_number(row.cells[k]))) {
        refuse("{}: line {} has {} cells, where the other rows have {}", name, row.line,
               row.cells.size(), columns.last);
      }
      const std::string_view cell = row.cells[k];
      const auto value = parse_spelled(cell, decimal);
      if (value) {
        table.values.push_back(*value);
        continue;
      }
      refuse("{}: line {}, column {}: {}", name, row.line, k + 1,
             cell.empty() ? "the cell is empty; write 0 for an empty bin, or use ‹missing› zero"
             : is_number(cell)
                 ? fmt::format("{} does not use the decimal mark '{}' of the other cells",
                               excerpt(cell), decimal)
             : is_missing(cell)
                 ? fmt::format("{} marks a missing value; ‹missing› zero gives it no mass",
                               excerpt(cell))
                 : fmt::format("{} is not a number", excerpt(cell)));
    }
    table.lines.push_back(row.line);
    const std::span cells(row.cells);
    const auto labels = columns.first > 0 ? cells.first(std::min(columns.first, cells.size()))
                                          : cells.subspan(std::min(columns.last, cells.size()));
    const auto label =
        std::ranges::find_if(labels, [](std::string_view cell) { return !cell.empty(); });
    if (label != labels.end()) table.labels.push_back(label_of(*label));
  }
  if (table.labels.size() != body.size()) table.labels.clear();
}

}  // namespace

Table parse_table(std::string text, const std::string& name, const TableOptions& options) {
  const char found = find_delimiter(text);
  char delimiter = options.delimiter.value_or(found);
  Records records = cut_records(text, delimiter, name);
  std::optional<char> decimal = options.decimal;
  if (delimiter == ',' && !options.delimiter && commas_are_decimal(records, name, options)) {
    delimiter = kNoDelimiter;
    decimal = ',';
    records = cut_records(text, delimiter, name);
  }
  Layout layout = find_layout(records, name, options);
  const Body body = Body(records.rows).subspan(layout.rows.first, layout.rows.size());
  const char mark = decimal ? *decimal : find_decimal(body, layout.columns, delimiter, name);

  Table table{body.size(), layout.columns.size()};
  read_values(body, layout, mark, options.gaps, name, table);
  table.notes = std::move(layout.notes);
  std::string label_heading;
  if (layout.header != nullptr) {
    // A header without a corner cell starts at the first column of numbers.
    const auto& cells = layout.header->cells;
    const std::size_t first = cells.size() >= layout.columns.last ? layout.columns.first : 0;
    for (std::size_t k = first; k < std::min(cells.size(), first + table.columns); ++k)
      table.header.push_back(label_of(cells[k]));
    table.header.resize(table.columns);
    if (first > 0) label_heading = label_of(cells[0]);
  }
  if (!options.may_count && options.expected_values == 0)
    find_axes(table, label_heading, layout.columns.first + 1, mark, name, options);
  if (mark == ',') table.notes.emplace_back("read commas as decimal marks");
  return table;
}

}  // namespace wbary::io
