// Cuts delimited text into cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace wbary::io {

/// One line's cells, trimmed and unquoted, without empty ones at its end. They point into the text.
struct Record {
  std::size_t line = 0;  ///< Counted from 1.
  std::vector<std::string_view> cells;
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

Records cut_records(std::string_view text, char delimiter, const std::string& name);

/// Whether a cell is a number under either decimal mark.
bool is_number(std::string_view cell);
/// Whether a cell is empty, or a spreadsheet's or a program's word for a missing value.
bool is_missing(std::string_view cell);

}  // namespace wbary::io
