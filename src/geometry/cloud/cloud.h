// Costs between scattered points, with no matrix of all pairs.
#pragma once

#include <mutex>
#include <optional>

#include "geometry/cloud/point_tree.h"
#include "geometry/cost.h"

namespace wbary {

/// Points, and their tree once it has been asked for.
class Cloud {
 public:
  explicit Cloud(std::shared_ptr<const Points> points) : points_(std::move(points)) {}

  const Points& points() const { return *points_; }
  const PointTree& tree() const;

 private:
  std::shared_ptr<const Points> points_;
  mutable std::once_flag built_;
  mutable std::optional<PointTree> tree_;
};

/// It refers to its arguments.
std::unique_ptr<Kernel> cloud_kernel(const Cloud& atoms, const Cloud& points,
                                     const GroundMetric& ground_metric);

/// Never stores a cost.
GeometryPtr cloud_geometry(Sites sites);

/// The same costs, stored when a kernel first needs them. Products with a wide kernel then take no
/// exponentials, and serve eight agents at once.
GeometryPtr stored_cloud_geometry(Sites sites);

/// Costs up to this many are worth storing.
inline constexpr double kMostStored = 1 << 24;

/// Whichever of those two suits its size.
GeometryPtr stored_or_cloud_geometry(Sites sites, double most_stored = kMostStored);

/// The same for a user's points, which under the haversine metric are in degrees. Refuses sites
/// that are not finite or not alike.
GeometryPtr geometry_of_sites(Sites sites, double most_stored = kMostStored);

}  // namespace wbary
