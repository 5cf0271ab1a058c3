// A stored result of `align`, for people.
#pragma once

#include <string>

#include "io/store.h"

namespace wbary::io {

/// A table of each group's distance to the barycenter, before and after.
std::string alignment_summary(const Store& result);
/// A PNG of the groups' cumulative distributions along the first few coordinates.
std::string alignment_preview(const Store& result);
/// Of the aligned columns.
std::vector<std::string> aligned_names(const Store& result);
/// The aligned rows as an array, or as a table with each one's group.
std::string exported_alignment(const Store& result, const std::string& path);

}  // namespace wbary::io
