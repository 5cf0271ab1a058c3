// A data frame in memory, which means what the same table would in a file.
#pragma once

#include "io/table/table.h"

namespace wbary::io {

/// `values` are row-major, and `info.texts` says which of their columns only stand for text.
ArrayPtr open_frame(const ArrayInfo& info, ConstValues values, const TableOptions& options);

}  // namespace wbary::io
