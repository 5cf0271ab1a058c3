#pragma once

#include <string>
#include <vector>

#include "base/buffer.h"
#include "io/table/cells.h"
#include "io/table/table.h"

namespace wbary::io {

/// Where a table's numbers are among its records.
struct Layout {
  Range rows;
  Range columns;
  const Record* header = nullptr;
  std::vector<std::string> notes;
};

/// Finds the block of numbers, and accounts for every row around it.
Layout find_layout(const Records& records, const std::string& name, const TableOptions& options);

/// Whether a column of this name holds identifiers and not data.
bool names_an_index(std::string_view heading);

/// Whether a label is a word such as "Total".
bool is_total(std::string_view cell);
[[noreturn]] void refuse_total(const std::string& name, std::size_t line, std::string_view label);

}  // namespace wbary::io
