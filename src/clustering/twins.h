// Equal measures, which must never be parted.
#pragma once

#include <vector>

#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// For every measure, the number of the first that equals it but for rounding and the order of its
/// points. This rank's are either the `agents` or the `clouds`. Collective.
std::vector<std::size_t> first_twins(std::span<const Agent> agents,
                                     std::span<const PointCloud> clouds, const RankLayout& layout);

}  // namespace wbary
