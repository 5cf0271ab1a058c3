// Cuts delimited text into cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/function_ref.h"

namespace wbary::io {

/// One line's cells, trimmed and unquoted, without empty ones at its end. They point into the text.
struct Record {
  std::size_t line = 0;  ///< Counted from 1.
  std::vector<std::string_view> cells;
  std::size_t width = 0;  ///< With the empty ones.
  bool is_comment = false;

  /// Empty beyond the end.
  std::string_view cell(std::size_t k) const {
    return k < cells.size() ? cells[k] : std::string_view();
  }
};

struct Records {
  std::vector<Record> rows;  ///< Empty rows and comments are left out.
  std::vector<Record> comments;
};

/// As a delimiter, any run of spaces and tabs.
inline constexpr char kSpaces = ' ';
/// As a delimiter, none: each line is one cell.
inline constexpr char kNoDelimiter = '\n';

/// The delimiter under which the text's last lines look most like numbers. Excel's "sep=;" line
/// decides instead, and is blanked.
char find_delimiter(std::string& text);

/// Says whether a line that begins with # and no space, cut as a row, is one.
using RowTest = FunctionRef<bool(const Record&)>;
inline constexpr auto kNoRow = [](const Record& /*row*/) { return false; };

Records cut_records(std::string_view text, char delimiter, const std::string& name,
                    RowTest is_row = kNoRow);

/// The same one at a time, comments included.
void for_each_record(std::string_view text, char delimiter, const std::string& name,
                     FunctionRef<void(const Record&)> visit, RowTest is_row = kNoRow);
/// These two refuse nothing, since their delimiter is only a guess.
std::vector<Record> first_records(std::string_view text, char delimiter, std::size_t count);
Record first_record(std::string_view text, char delimiter);

/// A cell as it was before a table's quotes, and the apostrophe that keeps it from being a formula.
std::string label_of(std::string_view cell);
/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
std::string text_cell(const std::string& label);
/// Whether an export of this name is a table, and what parts its cells.
bool is_table_name(const std::string& path);
char export_delimiter(const std::string& path);
/// Whether a cell is a number under either decimal mark.
bool is_number(std::string_view cell);
/// Whether a cell is empty, or a spreadsheet's or a program's word for a missing value.
bool is_missing(std::string_view cell);

}  // namespace wbary::io
