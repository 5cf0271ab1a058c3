// A column in which a group is nearly constant gets a map that stretches it enormously. That is
// right for a group in other units, but says nothing of values far from those that were fitted.
#pragma once

#include "base/vector_ops.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// Each column's least and greatest value.
std::vector<double> extent_of(const Points& rows);

class Reach {
 public:
  /// `extents` are those of all groups of a fit, one after the other.
  Reach(ConstValues extents, std::size_t dimension);

  ConstValues extent(std::size_t group) const;
  /// Where the group was much narrower than another, draws its new rows in to near its extent.
  /// Returns what was taken off each value, to be added to its image; empty if nothing was.
  std::vector<double> draw_in(std::size_t group, Points& rows) const;

 private:
  ConstValues extents_;
  std::vector<double> widest_;
};

}  // namespace wbary
