#include "io/results/cluster_views.h"

#include <fmt/format.h>

#include "base/text.h"
#include "base/vector_ops.h"
#include "geometry/sites.h"
#include "io/export.h"
#include "io/results/cluster_file.h"
#include "io/results/preview.h"
#include "io/table/cells.h"

namespace wbary::io {
namespace {

constexpr std::size_t kShownClusters = 50;

Field centre_of(const StoredClusters& stored, std::size_t cluster, const Points& supports) {
  Field field{stored.domain, stored.centres[cluster]};
  if (!stored.domain.free) return field;
  const std::size_t points = stored.domain.shape[0];
  field.domain.support = {
      supports.dimension,
      {place_of(supports, cluster * points), place_of(supports, (cluster + 1) * points)}};
  field.values.assign(points, 1 / static_cast<double>(points));
  return within(std::move(field), supports);
}

}  // namespace

std::string cluster_summary(const Store& result) {
  const std::vector<double> counts = result.read("/counts");
  const std::vector<double> labels = result.read("/labels");
  const std::vector<double> costs = result.read("/agents/cost");
  std::vector<double> sums(counts.size());
  for (std::size_t k = 0; k < labels.size(); ++k)
    sums.at(static_cast<std::size_t>(labels[k])) += costs.at(k);
  std::string text = "  cluster  measures   mean cost";
  for (std::size_t k = 0; k < std::min(counts.size(), kShownClusters); ++k)
    text += fmt::format("\n  {:>7} {:>9.0f} {:>11}", k, counts[k],
                        counts[k] > 0 ? fmt::format("{:.5g}", sums[k] / counts[k]) : "");
  return text + fmt::format("\n  {:>7} {:>9} {:>11.5g}", "all", labels.size(),
                            vec::sum(costs) / static_cast<double>(labels.size()));
}

std::string cluster_preview(const Store& result) {
  constexpr std::size_t kPanel = 168;
  const StoredClusters stored = read_clusters(result, "the result");
  const std::vector<double> counts = result.read("/counts");
  const Points supports =
      stored.domain.free ? Points{stored.domain.names.size(), result.read("/supports")} : Points();
  const bool are_curves =
      stored.domain.free ? supports.dimension == 1
                         : stored.domain.shape.size() == 1 && stored.domain.support.dimension == 1;
  const std::size_t across = are_curves || stored.domain.shape.size() > 2 ? 2 : 5;
  std::vector<Canvas> rows;
  std::vector<Canvas> panels;
  const std::size_t shown = std::min(stored.centres.size(), kShownClusters);
  for (std::size_t k = 0; k < shown; ++k) {
    const Canvas centre = still(centre_of(stored, k, supports), are_curves ? 2 * kPanel : kPanel);
    Canvas caption(kMargin, std::max(centre.width, kPanel));
    caption.write(fmt::format("{}:  n = {:.0f}", k, counts.at(k)), kMargin / 2.0,
                  static_cast<double>(caption.width) / 2);
    panels.push_back(in_a_column({centre, caption}));
    if (panels.size() == across || k + 1 == shown)
      rows.push_back(in_a_row(std::exchange(panels, {})));
  }
  return in_a_column(rows).png();
}

void require_cluster_export(const std::string& path, const Domain& domain) {
  if (is_table_name(path) || has_suffix(path, ".npy")) return;
  if (domain.free) refuse("{}: clusters of clouds are exported as .csv, .tsv or .npy", path);
  require_exportable(path, domain);
}

std::string exported_clusters(const Store& result, const std::string& path) {
  if (!is_table_name(path)) {
    const StoredClusters stored = read_clusters(result, "the result");
    require_cluster_export(path, stored.domain);
    return exported_field(
        path, stored.domain.free
                  ? Field{{result.shape("/supports")}, result.read("/supports")}
                  : Field{stored.domain, result.read("/centres"), stored.centres.size()});
  }
  const char delimiter = export_delimiter(path);
  const std::vector<std::string> names =
      result.read_strings(result.has("/measure_labels") ? "/measure_labels" : "/agents/names");
  const std::vector<double> labels = result.read("/labels");
  const std::vector<double> costs = result.read("/agents/cost");
  std::string text = fmt::format("name{0}cluster{0}cost\n", delimiter);
  for (std::size_t k = 0; k < names.size(); ++k)
    text += fmt::format("{1}{0}{2:.0f}{0}{3}\n", delimiter, text_cell(names[k]), labels.at(k),
                        costs.at(k));
  return text;
}

}  // namespace wbary::io
