#pragma once

#include "io/table/table.h"
#include "wbary/geometry/geometry.h"

namespace wbary::io {

/// Whether a file that has been read is a table of text.
bool is_text_table(const std::string& path);

/// The table of points in the file `source`, as UTF-8 for the file `target`, with its coordinates
/// replaced by `values`, whose columns have these `names`, or without any are all of its own. All
/// else stays as it is, but that text which a spreadsheet would run as a formula gets an
/// apostrophe. Commas and tabs are exchanged if the two files' endings ask for that.
std::string rewritten_table(const std::string& source, const TableOptions& options,
                            const std::vector<std::string>& names, const Points& values,
                            const std::string& target);

}  // namespace wbary::io
