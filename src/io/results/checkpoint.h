// A Snapshot as an HDF5 file. The root alone touches the file, and the agents' rows stream to and
// from it. All calls are collective.
#pragma once

#include <string>

#include "network/roster.h"
#include "wbary/barycenter/hooks.h"

namespace wbary::io {

/// The settings and digests that the checkpoint's solve had, by name.
std::map<std::string, std::string> checkpoint_identity(const std::string& path,
                                                       const Communicator& comm);
void save_checkpoint(const std::string& path, const Snapshot& snapshot, const Roster& roster);
/// Refuses a file that is damaged, whose identity differs from the snapshot's, or that has a key
/// which the snapshot lacks. What the file lacks stays as the snapshot has it.
void load_checkpoint(const std::string& path, Snapshot& snapshot, const Roster& roster);

}  // namespace wbary::io
