// Giving each agent several ranks.
#pragma once

#include <cstdint>

#include "network/rank_layout.h"
#include "problem/measure.h"
#include "problem/space/space.h"

namespace wbary {

struct SplitPlan {
  std::vector<int> sizes;  ///< Each agent's ranks; empty if agents stay whole.
  /// The ranks of an agent that hold a slab of the grid, or 0 if the atoms are dealt out instead.
  int slabs = 0;
};

/// `shape` is that of the first agent's array.
SplitPlan plan_split(const BarycenterSettings& settings, const Shape& shape, bool is_even,
                     std::size_t agents, int ranks);

/// Puts into `share` this rank's run of its agent's cells, with the bits that reading and scaling
/// the whole gives. Empty on an idle rank. Collective.
void read_slab(MeasureSource& measures, const SpaceSettings& space, const RankLayout& rank_layout,
               Share& share, std::vector<std::string>& notes);

}  // namespace wbary
