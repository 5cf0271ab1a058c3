// Some columns of a table whose other columns may hold anything.
#pragma once

#include "io/table/table.h"

namespace wbary::io {

/// Parses only `options.columns`. Unless the `delimiter` is stated, the header may suggest another.
Table parse_chosen_columns(std::string_view text, char delimiter, bool is_stated,
                           const std::string& name, const TableOptions& options);

}  // namespace wbary::io
