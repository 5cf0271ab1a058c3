#include "problem/cloud_statistics.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/logs.h"
#include "geometry/sites.h"

namespace wbary {

AxisMoments moments_of(const Points& points, ConstValues masses) {
  AxisMoments moments;
  for (std::size_t axis = 0; axis < points.dimension; ++axis) {
    const auto for_each_value = [&](auto take) {
      for (std::size_t k = 0; k < masses.size(); ++k) {
        if (const double x = place_of(points, k)[axis]; !std::isnan(x))
          take(x, std::abs(masses[k]));
      }
    };
    // From the first point, so that an axis that does not vary has no spread at all.
    std::optional<double> first;
    double total = 0, mean = 0, variance = 0;
    for_each_value([&](double x, double mass) {
      if (!first) first = x;
      total += mass;
    });
    const double origin = first.value_or(0);
    for_each_value([&](double x, double mass) { mean += mass / total * (x - origin); });
    for_each_value([&](double x, double mass) {
      variance += mass / total * (x - origin - mean) * (x - origin - mean);
    });
    moments.means.push_back(origin + mean);
    moments.spreads.push_back(std::sqrt(variance));
  }
  return moments;
}

AxisMoments moments_of(const Domain& domain, ConstValues masses) {
  Points points = domain.axes.empty() ? domain.support : domain.cells();
  if (domain.globe && points.dimension == 2)
    unwrap_longitudes(points, domain.globe->longitude_first ? 0 : 1, masses);
  return moments_of(points, masses);
}

PooledSpreads::PooledSpreads(std::size_t clouds, std::size_t dimension)
    : dimension_(dimension), figures_(2 * clouds * dimension, kLogZero) {}

void PooledSpreads::add(std::size_t number, const Measure& cloud) {
  const AxisMoments own = moments_of(cloud.points, cloud.mass);
  std::ranges::copy(own.spreads,
                    std::ranges::copy(own.means, &figures_[2 * number * dimension_]).out);
}

std::vector<double> PooledSpreads::spreads() const {
  Points means{dimension_};
  std::vector<double> variances(dimension_);
  for (std::size_t first = 0; first < figures_.size(); first += 2 * dimension_) {
    for (std::size_t axis = 0; axis < dimension_ && figures_[first] > kLogFloor; ++axis) {
      means.coordinates.push_back(figures_[first + axis]);
      variances[axis] += std::pow(figures_[first + dimension_ + axis], 2);
    }
  }
  std::vector<double> spreads = moments_of(means, std::vector<double>(means.size(), 1)).spreads;
  for (std::size_t axis = 0; axis < dimension_; ++axis) {
    spreads[axis] =
        std::hypot(spreads[axis], std::sqrt(variances[axis] / static_cast<double>(means.size())));
    if (spreads[axis] == 0) spreads[axis] = 1;
  }
  return spreads;
}

std::vector<double> core_spreads(const Measure& cloud) {
  std::vector<double> spreads;
  std::vector<std::pair<double, double>> sorted(cloud.mass.size());
  for (std::size_t axis = 0; axis < cloud.points.dimension; ++axis) {
    for (std::size_t k = 0; k < sorted.size(); ++k)
      sorted[k] = {place_of(cloud.points, k)[axis], cloud.mass[k]};
    std::ranges::sort(sorted);
    const auto quantile = [&](double level) {
      std::size_t k = 0;
      for (double below = 0; k + 1 < sorted.size() && below + sorted[k].second < level; ++k)
        below += sorted[k].second;
      return sorted[k].first;
    };
    spreads.push_back((quantile(0.75) - quantile(0.25)) / 1.35);
  }
  return spreads;
}

}  // namespace wbary
