#include "io/results/cluster_file.h"

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"
#include "io/hdf5/coordinates.h"
#include "io/results/output.h"
#include "iterate/state.h"
#include "network/root.h"

namespace wbary::io {
namespace {

std::vector<double> joined_centres(const std::vector<std::vector<double>>& centres) {
  std::vector<double> all;
  for (const std::vector<double>& centre : centres)
    all.insert(all.end(), centre.begin(), centre.end());
  return all;
}

std::vector<std::vector<double>> split_centres(ConstValues all, std::size_t count) {
  std::vector<std::vector<double>> centres;
  for (std::size_t k = 0; k < count; ++k) {
    const ConstValues centre = all.subspan(k * (all.size() / count), all.size() / count);
    centres.emplace_back(centre.begin(), centre.end());
  }
  return centres;
}

void write_rounds(Store& file, const Clustering& now) {
  file.write("/labels", {now.labels.size()},
             std::vector<std::int64_t>(now.labels.begin(), now.labels.end()));
  write_history(file, now.history);
  file.write("/history/objective", {now.objectives.size()}, now.objectives);
}

void write_centres(Store& file, const Clustering& now, const Assembly& assembly) {
  const std::size_t count = now.centres.size();
  const Domain& domain = assembly.domain;
  reserve_on(file, "/centres", {count}, domain, assembly.tones);
  if (!domain.free) return file.write_part("/centres", 0, joined_centres(now.centres));
  const std::size_t points = domain.shape[0];
  const std::size_t dimension = domain.names.size();
  file.write_part("/centres", 0, std::vector(count * points, 1 / static_cast<double>(points)));
  file.write("/supports", {count, points, dimension},
             assembly.in_input_units({dimension, joined_centres(now.centres)}).coordinates);
  if (!assembly.spreads.empty()) file.write("/coordinates/scale", {dimension}, assembly.spreads);
}

}  // namespace

void write_clusters(Destination& destination, const Provenance& provenance,
                    const KMeansResult& result, const Assembly& assembly,
                    const ClusterCosts& about) {
  const Clustering& now = result.clustering;
  Output output(destination, provenance);
  Store& file = output.file;
  output.set_outcome(BarycenterResult{.status = result.status,
                                      .reg = about.reg,
                                      .rounds = std::ssize(now.history),
                                      .solve_seconds = result.solve_seconds});
  const std::size_t count = now.labels.size();
  file.set("/", {{"cost", vec::sum(result.costs) / static_cast<double>(count)},
                 {"objective", vec::sum(result.values) / static_cast<double>(count)},
                 {"ground_cost", about.cost}});
  write_rounds(file, now);
  write_centres(file, now, assembly);
  std::vector<std::int64_t> sizes(now.centres.size());
  for (const std::size_t label : now.labels) ++sizes[label];
  file.write("/counts", {sizes.size()}, sizes);
  file.write("/agents/names", provenance.names);
  file.write("/agents/cost", {count}, result.costs);
  file.write("/agents/objective", {count}, result.values);
  for (const char* path : {"/labels", "/agents/cost", "/agents/objective"})
    file.attach_scale(path, 0, "/agents/names");
}

bool StoredClusters::has_bins_of(const Domain& other) const {
  const auto are_close = [](const std::vector<double>& a, const std::vector<double>& b) {
    const double span = a.empty() ? 0 : std::ranges::max(a) - std::ranges::min(a);
    return std::ranges::equal(a, b,
                              [&](double x, double y) { return std::abs(x - y) <= 1e-6 * span; });
  };
  for (std::size_t axis = 0; axis < domain.shape.size(); ++axis) {
    const std::vector<std::string>& own = domain.along(axis).labels;
    if (const auto& theirs = other.along(axis).labels;
        !own.empty() && !theirs.empty() && own != theirs)
      return false;
  }
  return std::ranges::equal(domain.axes, other.axes, are_close) &&
         are_close(domain.support.coordinates, other.support.coordinates);
}

StoredClusters read_clusters(const Store& file, const std::string& name) {
  const Shape shape = file.has("/centres") ? file.shape("/centres") : Shape();
  if (shape.size() < 2 || size_of(shape) == 0)
    refuse("{}: the fit is damaged: it has no centres", name);
  StoredClusters stored{read_domain(file, "/centres", 1)};
  Attributes about = file.attributes("/");
  const auto* reg = std::get_if<double>(&about["reg"]);
  stored.about = {h5::text_in(about, "ground_cost"), reg != nullptr ? *reg : 0};
  stored.domain.free = file.has("/supports");
  if (!stored.domain.free) {
    stored.centres = split_centres(file.read("/centres"), shape[0]);
    return stored;
  }
  const std::size_t dimension = stored.domain.names.size();
  const std::vector<double> spreads = read_spreads(file);
  if (dimension == 0 || file.shape("/supports") != Shape{shape[0], shape[1], dimension})
    refuse("{}: the fit is damaged: its supports do not fit its centres", name);
  Points points = divided_by({dimension, file.read("/supports")}, spreads);
  if (stored.about.cost == metric_name(Metric::kSquaredHaversine)) {
    Globe& globe =
        stored.domain.globe.emplace(Globe::of_columns(stored.domain.names).value_or(Globe()));
    globe.eastward = std::ranges::max(points.coordinates) > 180;
    points = globe.for_solver(std::move(points));
  }
  stored.centres = split_centres(points.coordinates, shape[0]);
  return stored;
}

void save_clustering(const std::string& path, const Identity& identity, const Clustering& now) {
  SealedWriter writer(path, State::kVersion, identity);
  Store& file = writer.file();
  file.set("/state", {{"rounds", static_cast<double>(now.history.size())}});
  write_rounds(file, now);
  file.write("/centres", {now.centres.size(), now.centres[0].size()}, joined_centres(now.centres));
  file.write("/tolerances", {now.tols.size()}, now.tols);
  writer.commit();
}

Clustering load_clustering(const std::string& path, const Identity& identity,
                           const Communicator& comm) {
  Clustering now;
  std::vector<double> labels;
  std::vector<double> centres;
  on_root(comm, [&] {
    const h5::File file = open_sealed(path);
    require_readable(file, State::kVersion, path);
    require_same_run(file, identity, path);
    labels = file.read("/labels");
    centres = file.read("/centres");
    now = {{}, {}, file.read("/tolerances"), read_history(file), file.read("/history/objective")};
  });
  for (std::vector<double>* values : {&labels, &centres, &now.tols, &now.objectives})
    comm.broadcast(*values);
  comm.broadcast(now.history);
  now.labels.assign(labels.begin(), labels.end());
  now.centres = split_centres(centres, now.tols.size());
  return now;
}

}  // namespace wbary::io
