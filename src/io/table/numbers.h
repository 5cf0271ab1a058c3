// The numbers in a table's cells, under whichever decimal mark it uses.
#pragma once

#include <optional>
#include <string>

#include "io/table/cells.h"
#include "io/table/table.h"

namespace wbary::io {

/// A line and a column of a file, counted from 1.
struct CellPlace {
  std::size_t line, column;
};

/// Whether lines such as "0,25" are one column with decimal commas, and not two of integers.
bool commas_are_decimal(const Records& records, const std::string& name,
                        const TableOptions& options);

/// A cell such as "1,234" reads under either mark, so the other cells must decide.
class DecimalMark {
 public:
  DecimalMark(std::optional<char> given, char delimiter) : mark_(given), delimiter_(delimiter) {}

  bool is_known() const { return mark_.has_value(); }
  void see(std::string_view cell, CellPlace place);
  /// Refuses the table `name` if its cells have left a doubt.
  char decide(const std::string& name) const;

 private:
  std::optional<char> mark_;
  char delimiter_;
  std::string doubt_;
};

/// NaN for a gap, if the options allow those. Refuses anything else that is no number.
double number_in(std::string_view cell, char decimal, CellPlace place, const std::string& name,
                 const TableOptions& options);

}  // namespace wbary::io
