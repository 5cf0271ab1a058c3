#include "io/table/numbers.h"

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

bool all_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

}  // namespace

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

void DecimalMark::see(std::string_view cell, CellPlace place) {
  if (mark_ || cell.find_first_of(".,") == std::string_view::npos) return;
  const bool point = parse_spelled(cell, '.').has_value();
  if (point != parse_spelled(cell, ',').has_value()) mark_ = point ? '.' : ',';
  // Points group thousands only where commas are decimal, and there cells are parted by ';'.
  if (point && doubt_.empty() && (delimiter_ == ';' || cell.find(',') != std::string_view::npos))
    doubt_ = fmt::format("line {}, column {}: {}", place.line, place.column, excerpt(cell));
}

char DecimalMark::decide(const std::string& name) const {
  if (mark_ || doubt_.empty()) return mark_.value_or('.');
  refuse(
      "{}: {} may have a decimal mark or a thousands separator; say which with ‹decimal› comma or "
      "‹decimal› point",
      name, doubt_);
}

double number_in(std::string_view cell, char decimal, CellPlace place, const std::string& name,
                 const TableOptions& options) {
  if (const std::optional<double> value = parse_spelled(cell, decimal)) return *value;
  if (options.gaps && is_missing(cell)) return std::nan("");
  const std::string_view remedy =
      options.points ? "‹missing› zero allows gaps" : "‹missing› zero gives it no mass";
  refuse("{}: line {}, column {}: {}", name, place.line, place.column,
         cell.empty()      ? fmt::format("the cell is empty; {}", remedy)
         : is_number(cell) ? fmt::format("{} does not use the decimal mark '{}' of the other cells",
                                         excerpt(cell), decimal)
         : is_missing(cell) ? fmt::format("{} marks a missing value; {}", excerpt(cell), remedy)
                            : fmt::format("{} is not a number{}", excerpt(cell),
                                          options.points && options.columns.coordinates.empty()
                                              ? "; mend it, or leave the column out with ‹columns›"
                                              : ""));
}

}  // namespace wbary::io
