// Axes within a table of measures, which must place the bins and never be averaged in.
#pragma once

#include "io/table/table.h"

namespace wbary::io {

/// Whether a column of this name says where its rows lie, as "wavelength (nm)" does.
bool names_an_axis(std::string_view heading);

/// Takes the axes out of a table whose values, header and labels are read. Refuses a row or a
/// column that may be one. `label_heading` is that of the labels, and `column` counts the first
/// column of values within the file, from 1.
void find_axes(Table& table, std::string_view label_heading, std::size_t column, char decimal,
               const std::string& name, const TableOptions& options);

}  // namespace wbary::io
