// Tables of numbers as spreadsheets and programs save them. Whatever is skipped gets a note, and
// whatever could be read in two ways is refused.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "problem/array.h"

namespace wbary::io {

/// What is not given is detected.
struct TableOptions {
  std::optional<char> delimiter;
  std::optional<char> decimal;
  std::optional<bool> header;  ///< Whether the first full row names the columns.
  std::optional<bool> labels;  ///< Whether the first column names the rows.
  /// The numbers are coordinates or nodes, so a row or column that counts upwards is no hint of a
  /// header or an index.
  bool may_count = false;
  /// The table is known to hold this many values in all; 0 if that is not known.
  std::size_t expected_values = 0;
  bool gaps = false;    ///< An empty cell, or a word such as NA, reads as NaN.
  bool points = false;  ///< The values are the coordinates of points.
  ColumnNames columns;  ///< If they are given, no others are parsed.
};

/// Where a table's values stand in its text.
struct TablePlace {
  char delimiter = ',';
  char decimal = '.';
  std::vector<std::size_t> columns;
};

struct Table {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> values;      ///< Row-major.
  std::vector<std::size_t> lines;  ///< Each row's line in the file.
  TablePlace place;
  /// The rows' labels, and where they lie, from a column that is then not among the values.
  Dimension down;
  Dimension across;  ///< The same for the columns, from the header.
  std::vector<std::string> notes;
  bool by_columns = false;  ///< The rows are the bins of spectra.
  /// These two are as in `ArrayInfo`.
  std::optional<ColumnChoice> chosen;
  std::vector<std::vector<std::string>> group_names;
};

/// `text` comes from `decode_text`; `name` is for messages.
Table parse_table(std::string text, const std::string& name, const TableOptions& options = {});

/// Completes `info`.
ArrayPtr array_of(Table table, ArrayInfo info);

}  // namespace wbary::io
