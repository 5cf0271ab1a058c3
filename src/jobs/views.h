// Any stored result as a summary, a picture or an export.
#pragma once

#include "jobs/job.h"

namespace wbary::jobs {

/// What there is to draw or export of a barycenter, a pair or distances. Larger matrices are passed
/// over.
std::optional<Field> main_field(const io::Store& result, std::size_t most_values);

/// Results of `align` and `kmeans` have a table of their groups or clusters.
bool has_summary(const io::Store& result);
std::string summary_of(const io::Store& result);

/// A PNG.
std::string preview_of(const io::Store& result);
/// The content of the export `path`.
std::string export_of(const io::Store& result, const std::string& path, bool in_input_units);
/// That of the preview or the export which `output` calls `path`.
std::string view_of(const io::Store& result, const std::string& path, const OutputRequest& output);

}  // namespace wbary::jobs
