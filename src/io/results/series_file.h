// The group /series of a checkpoint. Only the root has a `file`, and both calls are collective.
#pragma once

#include "io/store.h"
#include "series/record.h"

namespace wbary::io {

void write_series(Store* file, SeriesRecord& series, const RankLayout& rank_layout);
/// This rank has `width` of the barycenter's points.
void read_series(const Store* file, SeriesRecord& series, const RankLayout& rank_layout,
                 std::size_t width);

}  // namespace wbary::io
