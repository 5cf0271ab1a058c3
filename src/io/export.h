// A field as a file of one of the formats, chosen by the name's ending.
#pragma once

#include <string>

#include "problem/domain.h"

namespace wbary::io {

/// The endings that can be written, as a list for people.
std::string exportable_suffixes();
/// Refuses a file name whose format is unknown or cannot hold this domain.
void require_exportable(const std::string& path, const Domain& domain);
/// The content of the file `path`.
std::string exported_field(const std::string& path, const Field& field);

}  // namespace wbary::io
