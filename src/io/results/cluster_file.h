// The results and checkpoints of `kmeans`; docs/output.md describes them.
#pragma once

#include "clustering/kmeans.h"
#include "io/results/result_file.h"
#include "io/results/sealed.h"

namespace wbary::io {

/// What new measures must be compared under.
struct ClusterCosts {
  std::string cost;
  double reg = 0;
};

/// On the root.
void write_clusters(Destination& destination, const Provenance& provenance,
                    const KMeansResult& result, const Assembly& assembly,
                    const ClusterCosts& about);

struct StoredClusters {
  Domain domain;
  std::vector<std::vector<double>> centres;  ///< As `Centres` takes them.
  ClusterCosts about;

  /// Whether a domain of the same shape has the same coordinates and names.
  bool has_bins_of(const Domain& other) const;
};
StoredClusters read_clusters(const Store& file, const std::string& name);

/// On the root.
void save_clustering(const std::string& path, const Identity& identity, const Clustering& now);
/// Refuses a file that is damaged or from another run. Collective.
Clustering load_clustering(const std::string& path, const Identity& identity,
                           const Communicator& comm);

}  // namespace wbary::io
