#include "io/table/table.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "io/table/axes.h"
#include "io/table/chosen_columns.h"
#include "io/table/instrument.h"
#include "io/table/numbers.h"
#include "io/table/table_layout.h"

namespace wbary::io {
namespace {

using Body = std::span<const Record>;

char find_decimal(Body body, Range columns, DecimalMark mark, const std::string& name) {
  for (const Record& row : body) {
    for (std::size_t k = columns.first; k < std::min(columns.last, row.cells.size()); ++k)
      mark.see(row.cells[k], {row.line, k + 1});
    if (mark.is_known()) break;
  }
  return mark.decide(name);
}

void read_values(Body body, const Layout& layout, char decimal, const TableOptions& options,
                 const std::string& name, Table& table) {
  const Range columns = layout.columns;
  const std::size_t named = layout.header != nullptr ? layout.header->cells.size() : 0;
  for (const Record& row : body) {
    for (std::size_t k = columns.first; k < std::max(columns.last, row.cells.size()); ++k) {
      const std::string_view cell = row.cell(k);
      const bool extra = k >= columns.last;
      if (extra && k < named && !is_number(cell)) continue;  // A named column of labels.
      if (extra ? is_number(cell) : k >= std::max(row.width, options.gaps ? named : 0)) {
        refuse("{}: line {} has {} cells, where the other rows have {}", name, row.line,
               row.cells.size(), columns.last);
      }
      table.values.push_back(
          number_in(cell, decimal, {row.line, k + 1}, name, extra ? TableOptions() : options));
    }
    table.lines.push_back(row.line);
    const std::span cells(row.cells);
    const auto labels = columns.first > 0 ? cells.first(std::min(columns.first, cells.size()))
                                          : cells.subspan(std::min(columns.last, cells.size()));
    const auto label =
        std::ranges::find_if(labels, [](std::string_view cell) { return !cell.empty(); });
    if (label != labels.end()) table.down.labels.push_back(label_of(*label));
  }
  if (table.down.labels.size() != body.size()) table.down.labels.clear();
}

Table parse_numbers(std::string_view text, char delimiter, const std::string& name,
                    const TableOptions& options) {
  Records records = cut_records(text, delimiter, name);
  std::optional<char> decimal = options.decimal;
  if (delimiter == ',' && !options.delimiter && commas_are_decimal(records, name, options)) {
    delimiter = kNoDelimiter;
    decimal = ',';
    records = cut_records(text, delimiter, name);
  }
  Layout layout = find_layout(records, name, options);
  if (layout.columns.first > 0 && !records.comments.empty()) {
    // A label may begin with #.
    const std::size_t start = layout.header != nullptr ? layout.header->line : 0;
    records = cut_records(text, delimiter, name, [&, columns = layout.columns](const Record& row) {
      return row.line > start && row.cells.size() >= columns.last &&
             is_number(row.cells[columns.first]) && is_number(row.cells[columns.last - 1]);
    });
    layout = find_layout(records, name, options);
  }
  const Body body = Body(records.rows).subspan(layout.rows.first, layout.rows.size());
  const char mark = find_decimal(body, layout.columns, {decimal, delimiter}, name);

  Table table{body.size(), layout.columns.size()};
  read_values(body, layout, mark, options, name, table);
  table.notes = std::move(layout.notes);
  table.place = {delimiter, mark};
  for (std::size_t k = layout.columns.first; k < layout.columns.last; ++k)
    table.place.columns.push_back(k);
  std::string label_heading;
  if (layout.header != nullptr) {
    // A header without a corner cell starts at the first column of numbers.
    const auto& cells = layout.header->cells;
    const std::size_t first = cells.size() >= layout.columns.last ? layout.columns.first : 0;
    for (std::size_t k = first; k < std::min(cells.size(), first + table.columns); ++k)
      table.across.labels.push_back(label_of(cells[k]));
    table.across.labels.resize(table.columns);
    if (first > 0) label_heading = label_of(cells[0]);
  }
  if (!options.may_count && options.expected_values == 0)
    find_axes(table, label_heading, layout.columns.first + 1, mark, name, options);
  if (mark == ',') table.notes.emplace_back("read commas as decimal marks");
  return table;
}

/// All of its columns, but for labels at either side.
Table parse_whole(std::string_view text, char delimiter, const std::string& name,
                  const TableOptions& options) {
  try {
    return parse_numbers(text, delimiter, name, options);
  } catch (const InputError&) {
    std::optional<NumberBlock> block = find_number_block(text);
    if (!block) throw;
    const char found = find_delimiter(block->text);
    Table table = parse_numbers(block->text, options.delimiter.value_or(found), name, options);
    table.notes.insert(table.notes.begin(), std::move(block->note));
    return table;
  }
}

}  // namespace

Table parse_table(std::string text, const std::string& name, const TableOptions& options) {
  const std::size_t length = text.size();
  const char found = find_delimiter(text);
  const char delimiter = options.delimiter.value_or(found);
  const ColumnNames& wanted = options.columns;
  if (!wanted.are_given()) return parse_whole(text, delimiter, name, options);
  const bool is_stated = options.delimiter || text.size() < length;
  if (!wanted.is_grouped() &&
      (is_position(wanted.mass) || std::ranges::any_of(wanted.coordinates, is_position))) {
    // Where all other columns are labels, positions count the columns of numbers.
    try {
      Table table = parse_whole(text, delimiter, name, options);
      table.chosen = Columns{name, table.columns, table.across.labels}.choose(wanted);
      return table;
    } catch (const InputError&) {
      return parse_chosen_columns(text, delimiter, is_stated, name, options);
    }
  }
  return parse_chosen_columns(text, delimiter, is_stated, name, options);
}

ArrayPtr array_of(Table table, ArrayInfo info) {
  info.shape = {table.rows, table.columns};
  if (std::ranges::min(info.shape) == 1 || info.kind != ArrayInfo::Kind::kMeasure)
    info.kind = ArrayInfo::Kind::kTable;
  info.is_table = true;
  info.by_columns = table.by_columns;
  info.axis_spans_one = table.columns > 1 && table.rows == 1 && !table.across.ticks.empty();
  info.dimensions = {std::move(table.down), std::move(table.across)};
  info.chosen = std::move(table.chosen);
  info.group_names = std::move(table.group_names);
  info.notes.insert(info.notes.end(), table.notes.begin(), table.notes.end());
  return array_in_memory(std::move(info), std::move(table.values));
}

}  // namespace wbary::io
