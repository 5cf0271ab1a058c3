// Moves each group's rows onto the groups' barycenter.
#pragma once

#include <optional>
#include <span>

#include "maps/group_map.h"
#include "network/rank_layout.h"

namespace wbary {

/// Off a line, a group of more distinct rows than this is solved for a sample of them.
inline constexpr std::size_t kMostKnots = 4000;
/// Of each column, at even steps from the least value to the greatest.
inline constexpr std::size_t kQuantiles = 101;

struct RowGroup {
  /// The rows' masses sum to 1.
  RowGroup(const PointCloud& rows, std::size_t most_knots);
  const PointCloud& knots() const { return sample ? *sample : distinct; }

  PointCloud distinct;
  std::vector<std::uint32_t> places;  ///< Of each row, among the distinct ones.
  std::optional<PointCloud> sample;
};

struct AlignedGroup {
  GroupMap map;
  Points rows;
  double before = 0, after = 0;   ///< W₂ to the barycenter.
  std::vector<double> quantiles;  ///< Shape (before and after, dimension, kQuantiles).
};

/// Of this rank's `groups` and all others, but for those of weight 0. It is exact on a line, and
/// has a free support elsewhere, of so many `points` unless that is 0. Collective.
BarycenterResult barycenter_of_groups(std::span<const RowGroup> groups, ConstValues weights,
                                      std::size_t points, const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks);

/// Moves it this `amount` of the way: by the `known` map, or else by its optimal plan.
AlignedGroup align_group(const RowGroup& group, const PointCloud& barycenter,
                         std::optional<GroupMap> known, double amount, int threads);

}  // namespace wbary
