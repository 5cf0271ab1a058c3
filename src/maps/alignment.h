// The two ways to move each group's rows onto the groups' barycenter.
#pragma once

#include <memory>
#include <optional>
#include <variant>

#include "maps/group_map.h"
#include "maps/smooth/smooth_map.h"
#include "network/rank_layout.h"

namespace wbary {

/// Of each column, at even steps from the least value to the greatest.
inline constexpr std::size_t kQuantiles = 101;

using StoredMap = std::variant<GroupMap, SmoothMap>;

struct AlignedGroup {
  StoredMap map;
  Points rows;
  double before = 0, after = 0;   ///< W₂ to the barycenter.
  double cost = 0;                ///< Of a plan from all its rows to the barycenter.
  std::vector<double> quantiles;  ///< Shape (before and after, dimension, kQuantiles).
  std::vector<double> extent{};   ///< Each column's least and greatest value in the fit.
};

/// What a fit moves the groups onto.
struct AlignmentTarget {
  PointCloud barycenter;
  std::optional<SmoothTarget> smooth;  ///< Unless the maps are exact.
};

/// This rank's groups, whose masses each sum to 1.
struct LocalGroups {
  std::vector<PointCloud>& clouds;
  const RankLayout& rank_layout;
  ConstValues weights;  ///< Of all groups. They sum to 1.
  int threads = 1;
};

/// It refers to its groups.
class Aligner {
 public:
  virtual ~Aligner() = default;

  /// Finds the target. The outcome lacks its support and masses. Collective.
  virtual BarycenterResult fit(const BarycenterOptions& options, const Hooks& hooks) = 0;
  /// Instead of that.
  virtual void take(AlignmentTarget earlier) { target_ = std::move(earlier); }
  const AlignmentTarget& target() const { return target_; }

  /// Moves a group this `amount` of the way: by the `known` map, or else by one of its own.
  virtual AlignedGroup move(std::size_t slot, std::optional<StoredMap> known, double amount,
                            int threads) = 0;
  /// If a group's own map is solved for only some of its rows: their number.
  virtual std::optional<std::size_t> sampled_rows(std::size_t /*slot*/) const {
    return std::nullopt;
  }
  /// Whether the outcome's bounds are those of all rows. Otherwise `bound_cost` finds them.
  virtual bool has_bounds() const { return false; }

 protected:
  AlignmentTarget target_;
};

/// Each row goes to the mean of where an optimal plan sends it. The barycenter is exact on a line,
/// and has a free support elsewhere, of so many `points` unless that is 0. Collective.
std::unique_ptr<Aligner> exact_aligner(LocalGroups groups, std::size_t points);
/// It fills the groups' gaps once it has moved them. Collective.
std::unique_ptr<Aligner> smooth_aligner(LocalGroups groups, SmoothSettings settings);

/// Sets the bounds from the moved groups' costs and the clouds' covariances. It uses up the clouds.
/// Collective.
void bound_cost(LocalGroups groups, std::span<const AlignedGroup> moved, BarycenterResult& outcome);

/// For the aligners.
void add_quantiles(const PointCloud& cloud, std::vector<double>& out);
Points part_way(const Points& from, Points to, double amount);

}  // namespace wbary
