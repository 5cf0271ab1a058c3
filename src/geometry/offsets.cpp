#include "geometry/offsets.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/logs.h"
#include "base/machine.h"
#include "base/vector_ops.h"
#include "geometry/agent_ranks.h"
#include "geometry/cloud/cloud.h"
#include "geometry/dense/dense_ops.h"

namespace wbary {
namespace {

/// Clouds are centred once the distance between their means is this much of the cost.
constexpr double kFarApart = 10;

struct CloudMoments {
  std::vector<double> mean;
  double variance = 0;
};

CloudMoments moments_of(const Points& points, ConstValues masses) {
  // Summed from the heaviest point, so that a cloud far from the origin loses no digits.
  const double* origin =
      place_of(points, static_cast<std::size_t>(std::ranges::max_element(masses) - masses.begin()));
  CloudMoments moments{std::vector<double>(points.dimension)};
  for (std::size_t k = 0; k < masses.size(); ++k) {
    for (std::size_t axis = 0; axis < points.dimension; ++axis) {
      const double offset = place_of(points, k)[axis] - origin[axis];
      moments.mean[axis] += masses[k] * offset;
      moments.variance += masses[k] * offset * offset;
    }
  }
  for (std::size_t axis = 0; axis < points.dimension; ++axis) {
    moments.variance -= moments.mean[axis] * moments.mean[axis];
    moments.mean[axis] += origin[axis];
  }
  return moments;
}

/// Moves the points by -mean, and adds 2 <direction, moved point> to each one's offset.
std::shared_ptr<const Points> centred(Points points, ConstValues mean, ConstValues direction,
                                      Values offsets) {
  for (std::size_t k = 0; k < offsets.size(); ++k) {
    for (std::size_t axis = 0; axis < points.dimension; ++axis) {
      double& coordinate = points.coordinates[k * points.dimension + axis];
      coordinate -= mean[axis];
      offsets[k] += 2 * direction[axis] * coordinate;
    }
  }
  return std::make_shared<Points>(std::move(points));
}

double mean_offset(const CostOffsets& offsets, ConstValues a, ConstValues b) {
  long double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    sum += static_cast<long double>(a[i]) * offsets.rows[i];
  for (std::size_t j = 0; j < b.size(); ++j)
    sum += static_cast<long double>(b[j]) * offsets.columns[j];
  return static_cast<double>(sum);
}

/// Each row's least cost, and then each column's least remainder, among the bins that have mass.
CostOffsets least_costs(const Geometry& geometry, ConstValues a, ConstValues b) {
  const double forbidden =
      geometry.scale().forbidden_cost > 0 ? geometry.scale().forbidden_cost : kInfinity;
  CostOffsets offsets{{}, std::vector<double>(a.size()), std::vector(b.size(), kInfinity)};
  std::vector<double> spare(b.size());
  std::vector<double> has_mass(b.size());
  std::ranges::transform(b, has_mass.begin(), [](double mass) { return mass > 0 ? 0 : kLogZero; });
  for (std::size_t i = 0; i < a.size(); ++i) {
    const ConstValues costs = geometry.entries().row_view(i, spare);
    const double least = dense::min_reduced(costs, has_mass);
    if (least >= forbidden) continue;
    offsets.rows[i] = least;
    if (a[i] > 0) dense::lower_to_reduced(costs, least, forbidden, offsets.columns);
  }
  std::ranges::replace(offsets.columns, kInfinity, 0);
  return offsets;
}

/// The first decile of a sample of the positive reduced costs, or 0 if it has none.
double typical_remainder(const Geometry& geometry, const CostOffsets& offsets) {
  std::vector<double> spare(geometry.points());
  std::vector<double> sample;
  sample.reserve(128);
  for (std::size_t i = 0; i < geometry.atoms(); i += 1 + geometry.atoms() / 8) {
    const ConstValues costs = geometry.entries().row_view(i, spare);
    for (std::size_t j = i % 2; j < costs.size(); j += 1 + costs.size() / 16) {
      const double remainder = costs[j] - offsets.rows[i] - offsets.columns[j];
      if (remainder > 0 && costs[j] != geometry.scale().forbidden_cost) sample.push_back(remainder);
    }
  }
  if (sample.empty()) return 0;
  const auto decile = sample.begin() + static_cast<std::ptrdiff_t>(sample.size() / 10);
  std::ranges::nth_element(sample, decile);
  return *decile;
}

std::optional<CostOffsets> reduce_matrix(const Geometry& geometry, ConstValues a, ConstValues b) {
  CostOffsets offsets = least_costs(geometry, a, b);
  double largest = 0;
  for (const auto* side : {&offsets.rows, &offsets.columns}) {
    for (const double offset : *side) largest = std::max(largest, std::abs(offset));
  }
  if (largest == 0 || largest <= kLargeOffset * typical_remainder(geometry, offsets))
    return std::nullopt;
  return remove_offsets(geometry, a, b, std::move(offsets.rows), std::move(offsets.columns));
}

}  // namespace

CostOffsets remove_offsets(const Geometry& geometry, ConstValues a, ConstValues b,
                           std::vector<double> rows, std::vector<double> columns) {
  require_memory(24 * static_cast<double>(a.size() * b.size()), "the cost without its offsets");
  const double forbidden_cost = geometry.scale().forbidden_cost;
  std::vector<double> reduced(a.size() * b.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    const Values row = Values(reduced).subspan(i * b.size(), b.size());
    geometry.entries().row(i, row);
    for (std::size_t j = 0; j < row.size(); ++j) {
      row[j] = forbidden_cost > 0 && row[j] == forbidden_cost
                   ? kInfinity
                   : static_cast<double>(static_cast<long double>(row[j]) - rows[i] - columns[j]);
    }
  }
  CostOffsets offsets{matrix_geometry(a.size(), b.size(), std::move(reduced)), std::move(rows),
                      std::move(columns)};
  offsets.mean = mean_offset(offsets, a, b);
  return offsets;
}

// With x = x' + m, y = y' + n and d = m - n:  |x - y|² = |x' - y'|² + 2 <d, x'> - 2 <d, y'> + |d|².
std::optional<CostOffsets> centre_clouds(const Geometry& geometry, ConstValues a, ConstValues b,
                                         double least_ratio) {
  const std::optional<Sites> sites = geometry.separable() ? std::nullopt : geometry.sites();
  if (!sites || sites->ground_metric.metric != Metric::kSquaredEuclidean ||
      !sites->ground_metric.periods.empty())
    return std::nullopt;
  const CloudMoments from = moments_of(*sites->atoms, a);
  const CloudMoments to = moments_of(*sites->points, b);
  std::vector<double> shift(sites->dimension());
  vec::combine(1, from.mean, -1, to.mean, shift);
  const double square = vec::dot(shift, shift);
  if (!(square > least_ratio * std::max(from.variance + to.variance, 0.0))) return std::nullopt;
  CostOffsets offsets{{}, std::vector(a.size(), square), std::vector<double>(b.size())};
  const auto atoms = centred(*sites->atoms, from.mean, shift, offsets.rows);
  vec::scale(-1, shift, shift);
  const auto points = centred(*sites->points, to.mean, shift, offsets.columns);
  offsets.reduced = stored_or_cloud_geometry({atoms, points, sites->ground_metric});
  offsets.mean = mean_offset(offsets, a, b);
  return offsets;
}

std::optional<CostOffsets> remove_large_row_offsets(const Geometry& geometry) {
  const Geometry::Scale scale = geometry.scale();
  if (std::max(-scale.lowest, scale.highest) <= kLargeOffset * scale.spread ||
      geometry.shared() != nullptr || geometry.effort().product_work > kMostStored)
    return std::nullopt;
  const std::vector<double> a(geometry.atoms());
  const std::vector<double> b(geometry.points(), 1);
  CostOffsets offsets = least_costs(geometry, a, b);
  return remove_offsets(geometry, a, b, std::move(offsets.rows), std::move(offsets.columns));
}

std::optional<CostOffsets> remove_large_offsets(const Geometry& geometry, ConstValues a,
                                                ConstValues b) {
  if (geometry.separable() || geometry.entries().are_slow()) return std::nullopt;
  return geometry.sites() ? centre_clouds(geometry, a, b, kFarApart)
                          : reduce_matrix(geometry, a, b);
}

}  // namespace wbary
