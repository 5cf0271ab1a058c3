#include "jobs/align_exports.h"

#include <filesystem>

#include "io/axis_roles.h"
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

/// Its white or 0, its channels, its three lengths, and any opacity of its pixels.
std::vector<double> about_picture(const Measure& measure) {
  if (!measure.is_picture() || measure.picture.size() != 3) return {};
  std::vector about{measure.white.value_or(0), static_cast<double>(measure.headings.size())};
  about.insert(about.end(), measure.picture.begin(), measure.picture.end());
  const std::vector<double> opacity = recoloured(measure, {}).opacity;
  about.insert(about.end(), opacity.begin(), opacity.end());
  return about;
}

Measure picture_of(ConstValues about) {
  Measure measure{.mass = {about.begin() + 5, about.end()}, .counted = true};
  if (about[0] > 0) measure.white = about[0];
  measure.headings.resize(static_cast<std::size_t>(about[1]));
  measure.picture.assign(about.begin() + 2, about.begin() + 5);
  return measure;
}

}  // namespace

AlignExports::Form AlignExports::form_of(std::size_t measure) const {
  if (!pictures_[measure].empty()) return Form::kPicture;
  const std::string& source = sources_[measure];
  return !source.empty() && io::is_text_table(source) ? Form::kTable : Form::kArray;
}

std::vector<std::string> AlignExports::axes() const {
  const io::MeasureOptions& reading = job_.request.reading;
  return reading.transpose ? std::vector<std::string>{"coordinate", "point"} : reading.axes;
}

std::optional<Shape> AlignExports::own_shape(std::size_t measure, std::size_t values) const {
  if (sources_[measure].empty() || job_.request.reading.rules.columns.is_grouped())
    return std::nullopt;
  const ArrayPtr array = io::open_array(sources_[measure], {.table = table_});
  const ArrayInfo& info = array->info();
  const bool fits = axes().empty() ? io::implied_axes(info, true, true).empty()
                                   : axes().size() == info.shape.size();
  return fits && size_of(info.shape) == values ? std::optional(info.shape) : std::nullopt;
}

void AlignExports::plan(const std::string& path, Inputs& inputs) {
  namespace fs = std::filesystem;
  const bool is_one_input =
      inputs.size() == 1 || (inputs.set() != nullptr && inputs.set()->is_stacked());
  const bool is_grouped = job_.request.reading.rules.columns.is_grouped();
  std::error_code error;
  if (!path.ends_with('/') && !fs::is_directory(path, error)) {
    const Form form = is_one_input ? form_of(0) : Form::kResult;
    const MassRules& rules = job_.request.reading.rules;
    // A stack can be put back only whole.
    const bool is_whole =
        axes().empty() || (job_.request.reading.select.empty() &&
                           rules.columns.coordinates.empty() && rules.columns.mass.empty());
    if (form == Form::kTable && is_whole && io::is_table_name(path)) {
      files_.push_back({path, form});
    } else if (form != Form::kResult && form != Form::kPicture && has_suffix(path, ".npy")) {
      files_.push_back({path, Form::kArray});
    } else if (io::is_table_name(path) || has_suffix(path, ".npy")) {
      files_.push_back({path});
    } else if (form == Form::kPicture && inputs.size() == 1) {
      io::require_exportable(path, recoloured(picture_of(pictures_[0]), {}).domain);
      files_.push_back({path, form});
    } else {
      refuse("{}: ‹export› writes .csv, .tsv or .npy, or into a FOLDER/ one file for each input",
             path);
    }
    return;
  }
  for (std::size_t k = 0; k < (is_grouped ? 1 : inputs.size()); ++k) {
    Form form = form_of(k);
    const ColumnNames& columns = job_.request.reading.rules.columns;
    if (form == Form::kTable && !axes().empty() &&
        (is_one_input || columns.are_given() || !columns.mass.empty()))
      form = Form::kArray;
    fs::path name = sources_[k].empty() || (is_one_input && !is_grouped && inputs.size() > 1)
                        ? fs::path(std::to_string(k))
                        : fs::path(sources_[k]).filename();
    if (name.extension() == ".gz") name.replace_extension();
    const bool is_tiff = has_suffix(name.string(), ".tif") || has_suffix(name.string(), ".tiff");
    if (form == Form::kArray) name.replace_extension(".npy");
    if (form == Form::kPicture && !is_tiff)
      name.replace_extension(pictures_[k][0] > 0 ? ".png" : ".tif");
    files_.push_back({fs::path(path) / name, form, k, is_grouped});
  }
  if (fs::create_directories(path, error); error)
    refuse("{}: cannot make this folder: {}", path, error.message());
}

void AlignExports::check(Inputs& inputs, const Share& share, const RankLayout& rank_layout) {
  if (asked_.empty()) return;
  std::vector<std::vector<double>> pictures(share.measures.size());
  std::ranges::transform(share.measures, pictures.begin(), about_picture);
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
  if (file.form == Form::kPicture)
    return io::exported_field(path,
                              recoloured(picture_of(pictures_[file.measure]), std::move(values)));
  const std::string& source = sources_[file.measure];
  if (file.form == Form::kTable && axes().empty())
    return io::rewritten_table(source, table_, io::aligned_names(stored), values, path);
  const std::optional<Shape> shape = own_shape(file.measure, values.coordinates.size());
  if (shape && !axes().empty())
    values.coordinates = io::in_own_order(values.coordinates, *shape, axes());
  if (shape && file.form == Form::kTable)
    return io::rewritten_table(source, table_, {}, {shape->back(), std::move(values.coordinates)},
                               path);
  return io::exported_field(path, {{shape.value_or(Shape{rows.size(), values.dimension})},
                                   std::move(values.coordinates)});
}

}  // namespace wbary::jobs
