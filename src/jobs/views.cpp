#include "jobs/views.h"

#include <algorithm>

#include "base/refuse.h"
#include "io/export.h"
#include "io/results/alignment_views.h"
#include "io/results/cluster_views.h"
#include "io/results/preview.h"
#include "io/results/slice_stack.h"
#include "io/results/tones.h"

namespace wbary::jobs {
namespace {

Field field_of(const io::Store& result) {
  std::optional<Field> field = main_field(result, SIZE_MAX);
  if (!field) refuse("the result holds nothing to draw or export");
  return std::move(*field);
}

/// What the user calls the measures of a list. A stack's and an array's may have only numbers.
std::vector<std::string> names_in(const io::Store& result, const char* labels, const char* names) {
  if (result.has(labels)) return result.read_strings(labels);
  std::vector<std::string> found = result.read_strings(names);
  const auto is_numbered = [](const std::string& name) {
    return name.ends_with(']') || name.ends_with('>');
  };
  return std::ranges::all_of(found, is_numbered) ? std::vector<std::string>() : found;
}

}  // namespace

std::optional<Field> main_field(const io::Store& result, std::size_t most_values) {
  std::optional<Field> field;
  const bool has_slices = result.attributes("/").contains("for_each");
  if (result.has("/barycenter"))
    field = has_slices ? io::read_slices(result, "/barycenter") : io::read_frames(result);
  for (const char* path : {"/distances", "/plan", "/potentials/source"}) {
    if (!field && result.has(path) && size_of(result.shape(path)) < most_values)
      field = has_slices ? io::read_slices(result, path)
                         : Field{{result.shape(path)}, result.read(path)};
  }
  if (field && result.has("/distances") && result.has("/names")) {
    field->labels = names_in(result, "/measure_labels", "/names");
    if (result.has("/against_names"))
      field->row_labels =
          std::exchange(field->labels, names_in(result, "/against_labels", "/against_names"));
  }
  return field && !field->values.empty() && !field->domain.shape.empty() ? field : std::nullopt;
}

bool has_summary(const io::Store& result) {
  return result.has("/aligned") || result.has("/labels");
}

std::string summary_of(const io::Store& result) {
  return result.has("/aligned")  ? io::alignment_summary(result)
         : result.has("/labels") ? io::cluster_summary(result)
                                 : "";
}

std::string preview_of(const io::Store& result) {
  return result.has("/aligned")  ? io::alignment_preview(result)
         : result.has("/labels") ? io::cluster_preview(result)
                                 : io::preview_png(field_of(result));
}

std::string export_of(const io::Store& result, const std::string& path, bool in_input_units) {
  if (result.has("/aligned")) return io::exported_alignment(result, path);
  if (result.has("/labels")) return io::exported_clusters(result, path);
  const Field field = field_of(result);
  if (in_input_units && field.tones.factors.empty())
    refuse("‹units› is 'input', but the result does not record its inputs' units");
  return io::exported_field(path, in_input_units ? io::in_input_units(field) : field);
}

std::string view_of(const io::Store& result, const std::string& path, const OutputRequest& output) {
  return path == output.preview ? preview_of(result)
                                : export_of(result, path, output.in_input_units);
}

}  // namespace wbary::jobs
