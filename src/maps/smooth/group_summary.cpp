#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>

#include "base/abandon.h"
#include "base/function_ref.h"
#include "base/logs.h"
#include "base/random.h"
#include "geometry/sites.h"
#include "maps/smooth/parts.h"

namespace wbary {
namespace {

using namespace smooth;

/// Beyond this many columns, each is stretched by itself.
constexpr std::size_t kMostCorrelated = 256;

/// The rows that have mass, in an order that is random, and depends only on how they compare.
std::vector<std::uint32_t> shuffled(const PointCloud& cloud, std::size_t most) {
  const Points& points = cloud.points;
  const auto key = [](double x) { return std::isnan(x) ? kInfinity : x; };
  std::vector<std::pair<double, std::uint32_t>> keys;
  for (std::uint32_t row = 0; row < points.size(); ++row) {
    if (cloud.masses[row] > 0) keys.emplace_back(key(*place_of(points, row)), row);
  }
  boost::sort::pdqsort(keys.begin(), keys.end(), [&](const auto& a, const auto& b) {
    const auto row = [&](std::uint32_t k) {
      return ConstValues(place_of(points, k), points.dimension);
    };
    return a.first != b.first
               ? a.first < b.first
               : std::ranges::lexicographical_compare(row(a.second), row(b.second), {}, key, key);
  });
  Random random(0, Stream::kRows);
  std::vector<std::uint32_t> rows(std::min(most, keys.size()));
  for (std::size_t k = 0; k < rows.size(); ++k) {
    std::swap(keys[k], keys[k + random.below(keys.size() - k)]);
    rows[k] = keys[k].second;
  }
  return rows;
}

/// Calls `take(deviations, masses)` for bands of rows. A gap has zeros in both.
void for_each_band(const PointCloud& cloud, const RowVectorXd& centre,
                   FunctionRef<void(const RowMatrix&, const RowMatrix&)> take) {
  constexpr Index kBand = 512;
  const auto rows = rows_of(cloud.points.coordinates, cloud.points.dimension);
  for (Index first = 0; first < rows.rows(); first += kBand) {
    Cancellation::check();
    const Index count = std::min(kBand, rows.rows() - first);
    RowMatrix deviations = rows.middleRows(first, count).rowwise() - centre;
    RowMatrix masses =
        row_of(cloud.masses).segment(first, count).transpose().replicate(1, rows.cols());
    for (Index k = 0; k < deviations.size(); ++k) {
      if (std::isnan(deviations.data()[k])) deviations.data()[k] = masses.data()[k] = 0;
    }
    take(deviations, masses);
  }
}

/// Each pair of columns is taken over the rows that have both.
void correlate(const PointCloud& cloud, const RowVectorXd& inverse_spreads, GroupSummary& group) {
  const Index columns = inverse_spreads.size();
  const bool has_gaps = row_of(cloud.points.coordinates).hasNaN();
  MatrixXd products = MatrixXd::Zero(columns, columns);
  MatrixXd squares = products;
  MatrixXd present = MatrixXd::Constant(columns, columns, has_gaps ? 1e-300 : 1);
  for_each_band(cloud, row_of(group.mean),
                [&](const RowMatrix& deviations, const RowMatrix& masses) {
                  const auto add = [](const RowMatrix& rows, MatrixXd& sum) {
                    sum.noalias() += rows.transpose() * rows;
                  };
                  const RowMatrix roots = masses.cwiseSqrt();
                  const RowMatrix units = deviations * inverse_spreads.asDiagonal();
                  add(units.cwiseProduct(roots), products);
                  add(units.cwiseAbs2().cwiseProduct(roots), squares);
                  if (has_gaps) add(roots, present);
                });
  MatrixXd correlation = products.cwiseQuotient(present).cwiseMin(1).cwiseMax(-1);
  correlation.diagonal().setOnes();
  // For Gaussian rows this is the usual (1 - r²)² / n.
  const Eigen::ArrayXXd shared = correlation.array().square();
  group.correlation_noise =
      (squares.array() / present.array() / present.array().max(1 / group.rows) / (1 + 2 * shared) *
       (1 - shared).square())
          .sum() /
      group.rows;
  group.correlation = values_of(correlation);
}

}  // namespace

GroupSummary::GroupSummary(const PointCloud& cloud, std::size_t most_sampled)
    : rows(1 / row_of(cloud.masses).squaredNorm()) {
  const std::size_t dimension = cloud.points.dimension;
  for (const std::uint32_t row : shuffled(cloud, most_sampled)) {
    sample.insert(sample.end(), place_of(cloud.points, row), place_of(cloud.points, row + 1));
    masses.push_back(cloud.masses[row]);
  }
  rows_in(masses, 1) /= row_of(masses).sum();

  // From one of the rows, so that a constant column has no spread at all.
  const RowVectorXd start =
      rows_of(sample, dimension).row(0).unaryExpr([](double x) { return std::isnan(x) ? 0 : x; });
  RowVectorXd present = RowVectorXd::Zero(start.size());
  RowVectorXd sums = present, second = present, fourth = present;
  for_each_band(cloud, start, [&](const RowMatrix& deviations, const RowMatrix& weights) {
    present += weights.colwise().sum();
    sums += weights.cwiseProduct(deviations).colwise().sum();
  });
  mean = values_of(start + sums.cwiseQuotient(present));
  for_each_band(cloud, row_of(mean), [&](const RowMatrix& deviations, const RowMatrix& weights) {
    second += weights.cwiseProduct(deviations.cwiseAbs2()).colwise().sum();
  });
  spreads = values_of(second.cwiseQuotient(present).cwiseSqrt());
  RowVectorXd inverse = row_of(spreads).unaryExpr([](double x) { return x > 0 ? 1 / x : 0; });
  for_each_band(cloud, row_of(mean), [&](const RowMatrix& deviations, const RowMatrix& weights) {
    fourth += weights.cwiseProduct((deviations * inverse.asDiagonal()).cwiseAbs2().cwiseAbs2())
                  .colwise()
                  .sum();
  });
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const auto at = static_cast<Index>(axis);
    const double count = rows * present[at];
    const double kurtosis = fourth[at] / present[at];
    // A spread that one row makes says nothing of the others.
    const bool varies =
        spreads[axis] > kRoundingSpread * std::abs(mean[axis]) && count > 1.5 * kurtosis;
    // Few rows understate the kurtosis.
    spread_noise.push_back(varies ? std::max(kurtosis - 1, 2.0) / (4 * count) : kInfinity);
    if (!varies) inverse[at] = 0;
  }
  if (dimension <= kMostCorrelated) correlate(cloud, inverse, *this);
}

std::size_t most_sampled_rows(std::size_t groups) {
  return std::clamp<std::size_t>(32768 / groups, 256, 8192);
}

}  // namespace wbary
