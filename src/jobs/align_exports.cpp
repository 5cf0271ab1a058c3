#include "jobs/align_exports.h"

#include <filesystem>

#include "io/export.h"
#include "io/results/alignment_views.h"
#include "io/table/cells.h"
#include "io/table/rewrite.h"
#include "jobs/outputs.h"
#include "network/root.h"
#include "network/rows.h"
#include "problem/pair.h"

namespace wbary::jobs {
namespace {

Measure picture_of(ConstValues about) {
  Measure measure;
  measure.white = about[0];
  measure.picture.assign(about.begin() + 1, about.end());
  return measure;
}

}  // namespace

AlignExports::Form AlignExports::form_of(std::size_t measure) const {
  if (!pictures_[measure].empty()) return Form::kPicture;
  const std::string& source = sources_[measure];
  const bool is_by_rows = !job_.request.reading.transpose && job_.request.reading.axes.empty();
  return is_by_rows && !source.empty() && io::is_text_table(source) ? Form::kTable : Form::kArray;
}

void AlignExports::plan(const std::string& path, Inputs& inputs) {
  namespace fs = std::filesystem;
  const bool is_one_input =
      inputs.size() == 1 || (inputs.set() != nullptr && inputs.set()->is_stacked());
  const bool is_grouped = !job_.request.reading.rules.columns.group.empty();
  std::error_code error;
  if (!path.ends_with('/') && !fs::is_directory(path, error)) {
    const Form form = inputs.size() == 1 || is_grouped ? form_of(0) : Form::kResult;
    if (form == Form::kTable && io::is_table_name(path)) {
      files_.push_back({path, form});
    } else if (io::is_table_name(path) || has_suffix(path, ".npy")) {
      files_.push_back({path});
    } else if (form == Form::kPicture) {
      io::require_exportable(path, recoloured(picture_of(pictures_[0]), {}).domain);
      files_.push_back({path, form});
    } else {
      refuse("{}: ‹export› writes .csv, .tsv or .npy, or into a FOLDER/ one file for each input",
             path);
    }
    return;
  }
  for (std::size_t k = 0; k < (is_grouped ? 1 : inputs.size()); ++k) {
    const Form form = form_of(k);
    fs::path name = sources_[k].empty() || (is_one_input && !is_grouped && inputs.size() > 1)
                        ? fs::path(std::to_string(k))
                        : fs::path(sources_[k]).filename();
    if (name.extension() == ".gz") name.replace_extension();
    if (form != Form::kTable) name.replace_extension(form == Form::kArray ? ".npy" : ".png");
    files_.push_back({fs::path(path) / name, form, k, is_grouped});
  }
  if (fs::create_directories(path, error); error)
    refuse("{}: cannot make this folder: {}", path, error.message());
}

void AlignExports::check(Inputs& inputs, const Share& share, const RankLayout& rank_layout) {
  if (asked_.empty()) return;
  std::vector<std::vector<double>> pictures;
  for (const Measure& measure : share.measures) {
    std::vector<double>& about = pictures.emplace_back();
    if (measure.picture.empty() ||
        measure.headings != std::vector<std::string>{"red", "green", "blue"})
      continue;
    about.push_back(measure.white.value_or(1));
    about.insert(about.end(), measure.picture.begin(), measure.picture.end());
  }
  pictures_ = gather_rows(rank_layout, std::move(pictures));
  const io::MeasureSet* set = inputs.set();
  std::vector<std::string>& paths = job_.request.output.exports;
  on_root(job_.comm, [&] {
    sources_.resize(inputs.size());
    for (std::size_t k = 0; k < sources_.size() && !job_.own_inputs; ++k) {
      const std::string source = set->is_stacked() ? set->files()[0] : set->name(k);
      if (!job_.request.held.has(source)) sources_[k] = source;
      table_ = set->table_options();
    }
    for (const std::string& path : asked_) plan(path, inputs);
    for (const File& file : files_) paths.push_back(file.path);
  });
  broadcast_strings(job_.comm, paths);
  check_outputs(job_, set != nullptr ? set->files() : std::vector<std::string>());
}

std::string AlignExports::content_of(const io::Store& stored, const std::string& path,
                                     std::span<const std::size_t> first_rows) const {
  if (path == job_.request.output.preview) return io::alignment_preview(stored);
  const File& file = *std::ranges::find(files_, path, &File::path);
  if (file.form == Form::kResult) return io::exported_alignment(stored, path);
  const Range rows = file.is_all ? Range{0, first_rows.back()}
                                 : Range{first_rows[file.measure], first_rows[file.measure + 1]};
  Points values{stored.shape("/aligned")[1]};
  values.coordinates.resize(rows.size() * values.dimension);
  stored.read_part("/aligned", rows.first * values.dimension, values.coordinates);
  if (file.form == Form::kTable)
    return io::rewritten_table(sources_[file.measure], table_, io::aligned_names(stored), values,
                               path);
  const Shape shape{rows.size(), values.dimension};
  return io::exported_field(
      path, file.form == Form::kArray
                ? Field{{shape}, std::move(values.coordinates)}
                : recoloured(picture_of(pictures_[file.measure]), std::move(values)));
}

}  // namespace wbary::jobs
