// The points that a free support starts from.
#pragma once

#include <optional>
#include <span>

#include "network/rank_layout.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// Checks a cloud and scales its masses to sum to 1. Returns the total that they had.
double take_cloud(PointCloud& cloud, std::size_t dimension, const std::string& name,
                  bool may_be_empty);

/// Between points that lie as those of a FreeSupport do.
GeometryPtr squared_costs(const Points& atoms, const Points& points, Metric metric);

/// Points at even steps of the mass, along an order that keeps neighbours together.
PointCloud resampled(const PointCloud& cloud, std::size_t count);

struct FirstSupport {
  PointCloud cloud;                   ///< Of mass 1. The masses stay while the points move.
  std::optional<double> lower_bound;  ///< On the cost, from the closed form of two clouds.
};

struct SupportRequest {
  std::size_t points = 0;        ///< Of equal mass; 0 keeps the masses of the largest cloud.
  bool may_interpolate = false;  ///< The closed form of two clouds holds.
  int threads = 1;
  const std::atomic<bool>* stop = nullptr;    ///< If it is set meanwhile, RunError is thrown.
  Metric metric = Metric::kSquaredEuclidean;  ///< On the Earth the points are in space.
};

/// Two clouds have a closed form, which is taken if the request allows it. Otherwise the support
/// starts on the largest cloud, or with a number of points on the heaviest. `clouds` are this
/// rank's, of mass 1, and `weights` are all agents', with 0 for one whose cloud stands for no mass.
/// Collective.
FirstSupport first_support(std::span<const PointCloud> clouds, ConstValues weights,
                           const RankLayout& rank_layout, const SupportRequest& request);

}  // namespace wbary
