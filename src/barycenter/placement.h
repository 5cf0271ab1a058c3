// Where the agents of a barycenter are, if its caller has placed them.
#pragma once

#include <cstdint>
#include <optional>

#include "barycenter/common.h"
#include "geometry/cost.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

struct Placement {
  RankLayout rank_layout;
  /// These two serve split agents only. Their measures have mass 1 already, and this is the hash of
  /// all of this rank's agent.
  std::uint64_t measure_digest = 0;
  /// The level of the snapshot that `Hooks::restore` will bring, on which the size of each part
  /// depends.
  std::optional<std::int64_t> saved_level;
};

}  // namespace wbary
