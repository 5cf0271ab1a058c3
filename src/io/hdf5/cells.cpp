#include "io/hdf5/cells.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_map>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io::h5 {
namespace {

constexpr std::string_view kObservations = "/obs/";

/// As `ArrayInfo` has a column of groups: with no names, the values are the groups themselves.
struct CellLabels {
  std::vector<double> values;
  std::vector<std::string> names;
};

CellLabels plain_labels(const File& file, const std::string& path) {
  if (file.type(path).kind != 'S') return {file.read(path)};
  CellLabels column;
  std::unordered_map<std::string, double> codes;
  for (const std::string& text : file.read_strings(path)) {
    const auto [entry, is_new] = codes.try_emplace(text, static_cast<double>(codes.size()));
    if (is_new) column.names.push_back(text);
    column.values.push_back(entry->second);
  }
  return column;
}

CellLabels cell_labels(const File& file, const std::string& name, const std::string& heading) {
  const std::string path = fmt::format("{}{}", kObservations, heading);
  if (file.is_dataset(path + "/values")) {
    CellLabels column = plain_labels(file, path + "/values");
    const std::vector<double> mask = file.read(path + "/mask");
    for (std::size_t k = 0; k < std::min(mask.size(), column.values.size()); ++k)
      column.values[k] = mask[k] != 0 ? std::nan("") : column.values[k];
    return column;
  }
  // Before AnnData 0.8 the categories lay apart from their codes.
  const bool is_group = !file.is_dataset(path);
  std::string categories =
      is_group ? path + "/categories" : fmt::format("{}__categories/{}", kObservations, heading);
  if (!is_group && !file.has(categories)) return plain_labels(file, path);
  if (file.is_dataset(categories + "/values")) categories += "/values";
  CellLabels column = plain_labels(file, categories);
  std::vector<double> rows = file.read(is_group ? path + "/codes" : path);
  for (double& code : rows) {
    if (!(code < static_cast<double>(column.values.size())))
      refuse("{}: {} has the code {}, but only {} categories", name, path, code,
             column.values.size());
    code = code < 0 ? std::nan("") : column.values[static_cast<std::size_t>(code)];
  }
  column.values = std::move(rows);
  return column;
}

std::vector<std::string> observed_headings(const File& file) {
  std::set<std::string> found;
  for (const std::string& path : file.datasets(false)) {
    if (!path.starts_with(kObservations)) continue;
    const std::string rest = path.substr(kObservations.size());
    if (!rest.starts_with('_')) found.insert(rest.substr(0, rest.find('/')));
  }
  return {found.begin(), found.end()};
}

}  // namespace

bool is_of_cells(const File& file, const std::string& path) {
  return (path == "/X" || path.starts_with("/obsm/") || path.starts_with("/layers/")) &&
         file.has("/obs") && !file.is_dataset("/obs") && file.lengths(path).size() == 2;
}

ArrayPtr cells_array(ArrayInfo info, File file, const std::string& path,
                     const ColumnNames& wanted) {
  if (!wanted.is_grouped())
    return dataset_array(std::move(info), std::make_unique<File>(std::move(file)), path);
  const std::size_t rows = info.shape[0], width = info.shape[1];
  const std::vector<std::string> none;
  ColumnChoice choice = Columns{info.name, width, none}.choose({wanted.coordinates, wanted.mass});
  const std::size_t wider = info.shape[1] = width + wanted.groups.size();
  const std::vector<double> matrix = file.read(path);
  std::vector<double> values(rows * wider);
  for (std::size_t row = 0; row < rows; ++row)
    std::copy_n(&matrix[row * width], width, &values[row * wider]);
  const std::vector<std::string> headings = observed_headings(file);
  for (const std::string& group : wanted.groups) {
    if (std::ranges::count(headings, group) == 0)
      refuse("{}: ‹group-by›: obs has no column {}; its columns are: {}", info.name, excerpt(group),
             as_utf8(fmt::format("{}", fmt::join(headings, ", "))));
    CellLabels column = cell_labels(file, info.name, group);
    if (column.values.size() != rows)
      refuse("{}: it has {}, but obs has {} for {}", info.name, counted(rows, "row"),
             column.values.size(), excerpt(group));
    const std::size_t at = choice.groups.emplace_back(width + choice.groups.size());
    for (std::size_t row = 0; row < rows; ++row) values[row * wider + at] = column.values[row];
    info.group_names.push_back(std::move(column.names));
  }
  info.chosen = std::move(choice);
  return array_in_memory(std::move(info), std::move(values));
}

}  // namespace wbary::io::h5
