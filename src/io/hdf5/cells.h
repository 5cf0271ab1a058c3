// AnnData's files, in which the table /obs says what each row of a matrix is.
#pragma once

#include "io/hdf5/h5.h"

namespace wbary::io::h5 {

/// Whether the dataset has a row for each cell of such a file.
bool is_of_cells(const File& file, const std::string& path);

/// The matrix. The groups that are `wanted` come from /obs, and stand behind its own columns.
ArrayPtr cells_array(ArrayInfo info, File file, const std::string& path, const ColumnNames& wanted);

}  // namespace wbary::io::h5
