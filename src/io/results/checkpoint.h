// A Snapshot as an HDF5 file. The root alone touches the file, and the agents' rows stream to and
// from it. All calls are collective.
#pragma once

#include <string>

#include "network/rank_layout.h"
#include "wbary/barycenter/hooks.h"

namespace wbary::io {

void save_checkpoint(const std::string& path, const Snapshot& snapshot,
                     const RankLayout& rank_layout);
/// Refuses a file that is damaged, whose identity differs from the snapshot's, or that has a key
/// which the snapshot lacks. What the file lacks stays as the snapshot has it.
void load_checkpoint(const std::string& path, Snapshot& snapshot, const RankLayout& rank_layout);

}  // namespace wbary::io
