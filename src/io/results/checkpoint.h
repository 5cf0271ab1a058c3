// A Snapshot as an HDF5 file. The root alone touches the file, and the agents' rows stream to and
// from it. All calls are collective.
#pragma once

#include <string>

#include "network/rank_layout.h"
#include "series/record.h"
#include "wbary/barycenter/hooks.h"

namespace wbary::io {

/// A `series` is stored beside the snapshot of the solve that is under way, which may be empty.
void save_checkpoint(const std::string& path, const Snapshot& snapshot,
                     const RankLayout& rank_layout, SeriesRecord* series = nullptr);
/// Refuses a file that is damaged, whose identity differs from the snapshot's, or that has a key
/// which the snapshot lacks. What the file lacks stays as the snapshot has it.
void load_checkpoint(const std::string& path, Snapshot& snapshot, const RankLayout& rank_layout);
/// Refuses a file whose identity differs from the series'. This rank has `width` of the points.
void load_series(const std::string& path, SeriesRecord& series, const RankLayout& rank_layout,
                 std::size_t width);

}  // namespace wbary::io
