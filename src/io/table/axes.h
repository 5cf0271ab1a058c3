// Axes within a table of measures, which must place the bins and never be averaged in.
#pragma once

#include "io/table/table.h"

namespace wbary::io {

/// Whether a column of this name says where its rows lie, as "wavelength (nm)" does.
bool names_an_axis(std::string_view heading);

/// Takes out the axes that a table's header and labels declare. `label_heading` is that of the
/// labels.
void take_named_axes(Table& table, std::string_view label_heading, char decimal,
                     const std::string& name, const TableOptions& options);

/// The same for a table of text, whose axis may also have no heading. Refuses a row or a
/// column that may be one. `column` counts the first
/// column of values within the file, from 1.
void find_axes(Table& table, std::string_view label_heading, std::size_t column, char decimal,
               const std::string& name, const TableOptions& options);

}  // namespace wbary::io
