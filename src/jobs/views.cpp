#include "jobs/views.h"

#include "base/refuse.h"
#include "io/atomic_file.h"
#include "io/export.h"
#include "io/results/alignment_views.h"
#include "io/results/cluster_views.h"
#include "io/results/preview.h"
#include "io/results/tones.h"

namespace wbary::jobs {
namespace {

Field field_of(const io::Store& result) {
  std::optional<Field> field = main_field(result);
  if (!field) refuse("the result holds nothing to draw or export");
  return std::move(*field);
}

}  // namespace

std::optional<Field> main_field(const io::Store& result) {
  std::optional<Field> field;
  if (result.has("/barycenter")) field = io::read_frames(result);
  for (const char* path : {"/distances", "/plan", "/potentials/source"}) {
    if (!field && result.has(path) && size_of(result.shape(path)) < 50'000'000)
      field = Field{{result.shape(path)}, result.read(path)};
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

void export_result(const io::Store& result, const std::string& path, bool in_input_units) {
  if (result.has("/aligned")) return io::export_aligned(result, path);
  if (result.has("/labels")) return io::export_clusters(result, path);
  const Field field = field_of(result);
  if (in_input_units && field.tones.factors.empty())
    refuse("the result does not record its inputs' units");
  io::export_field(path, in_input_units ? io::in_input_units(field) : field);
}

void write_views(Job& job) {
  const OutputRequest& output = job.request.output;
  write_extras_with(job, [&](const io::Store& stored) {
    if (output.preview) io::write_atomically(*output.preview, preview_of(stored));
    for (const std::string& path : output.exports) export_result(stored, path, false);
  });
}

}  // namespace wbary::jobs
