// Any stored result as a summary, a picture or an export.
#pragma once

#include "jobs/job.h"

namespace wbary::jobs {

/// What there is to draw or export of a barycenter, a pair or distances.
std::optional<Field> main_field(const io::Store& result);

/// Results of `align` and `kmeans` have a table of their groups or clusters.
bool has_summary(const io::Store& result);
std::string summary_of(const io::Store& result);

/// A PNG.
std::string preview_of(const io::Store& result);
void export_result(const io::Store& result, const std::string& path, bool in_input_units);
/// `write_extras`, with those two. Collective.
void write_views(Job& job);

}  // namespace wbary::jobs
