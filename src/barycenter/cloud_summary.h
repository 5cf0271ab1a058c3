#pragma once

#include "wbary/barycenter/free_support.h"

namespace wbary {

/// A large cloud, with each small cell of its points replaced by their centre of mass.
struct CloudSummary {
  /// Of at most so many points, and at least half as many. With `on_earth` they stay on its
  /// surface.
  CloudSummary(const PointCloud& whole, std::size_t most, bool on_earth);

  PointCloud cloud;
  double cost = 0;  ///< Of moving the whole onto it, under the squared distance.
};

}  // namespace wbary
