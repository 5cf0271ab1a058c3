// A transport map that is known at some points, and interpolated elsewhere.
#pragma once

#include "maps/affine_fit.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

struct GroupMap {
  PointCloud knots;  ///< Distinct, and sorted on a line.
  Points images;
  /// Set if the knots are only a sample of their group. It gives the whole group's interpolated
  /// rows the moments of the `images`, and no row then takes a knot's own image.
  AffineMap correction{};

  /// On a line it is linear between the knots. Otherwise it is the nearest affine map, plus the
  /// mean of what that leaves at the nearest knots. Averaging shrinks the rows toward their mean,
  /// so a second affine map undoes what it does to the knots when each is left out in turn.
  Points operator()(const Points& rows, int threads) const;
  /// For knots that are a sample of `group`: sets the correction, and returns the group's images.
  Points extend_to(const PointCloud& group, int threads);
};

}  // namespace wbary
