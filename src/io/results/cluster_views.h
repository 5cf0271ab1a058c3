// A stored result of `kmeans`, for people.
#pragma once

#include <string>

#include "io/store.h"
#include "problem/domain.h"

namespace wbary::io {

/// A table of the clusters' sizes and costs.
std::string cluster_summary(const Store& result);
/// A PNG of the centres, with their counts.
std::string cluster_preview(const Store& result);
/// The labels as a table, or else the centres.
std::string exported_clusters(const Store& result, const std::string& path);
void require_cluster_export(const std::string& path, const Domain& domain);

}  // namespace wbary::io
