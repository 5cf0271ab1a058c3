#pragma once

#include "base/function_ref.h"
#include "maps/smooth/parts.h"

namespace wbary::smooth {

/// With more columns, the cells of a sample are too coarse for a plan between them to help.
inline constexpr std::size_t kMostTransportAxes = 8;

/// What the maps are made of.
struct Form {
  bool stretches = true;
  Index kinds = 0;
  double bandwidth = 0;
};

/// For a group in the target's units.
SmoothMap map_of(const SmoothTarget& target, const GroupSummary& group, Stake stake);

/// Groups in the units of a target, and the forms that can be fitted to them.
class Fitting {
 public:
  /// It refers to `stakes`.
  Fitting(std::vector<GroupSummary> groups, std::span<const Stake> stakes, SmoothTarget units,
          int threads);

  const std::vector<Sample>& samples() const { return samples_; }
  bool has_rows_for(Index kinds) const;
  SmoothTarget target_of(Form form) const;
  std::vector<SmoothMap> maps_onto(const SmoothTarget& target) const;
  /// Of any rows of each group.
  std::vector<Sample> aligned(std::span<const SmoothMap> maps, std::vector<Sample> rows) const;
  /// Makes the support the cells of these rows.
  void cover(const std::vector<Sample>& rows, double most, SmoothTarget& target) const;

 private:
  void for_each(FunctionRef<void(std::size_t group)> work) const;
  std::vector<Sample> after_affine(const SmoothTarget& target) const;
  /// The barycenter of the groups' cells.
  void fit_support(SmoothTarget& target) const;
  /// The support and the maps onto it are each fitted to the other. The mean map stays the
  /// identity.
  void fit_despite_shares(SmoothTarget& target) const;

  std::vector<GroupSummary> groups_;
  std::span<const Stake> stakes_;
  SmoothTarget base_;
  int threads_;
  std::vector<Sample> samples_;
  double rows_ = 0;  ///< Of the groups that have weight.
};

}  // namespace wbary::smooth
