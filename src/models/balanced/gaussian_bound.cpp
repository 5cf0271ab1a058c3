// For any positive definite T, 2 x·y ≤ xᵀ T x + yᵀ T⁻¹ y. If Σ w_k T_k = I, the barycenter's own
// term drops out, and its cost is at least Σ w_k tr((I - T_k⁻¹) Σ_k). That holds however the T_k
// were found. The best are the optimal maps from the Gaussians' barycenter.
#include "models/balanced/gaussian_bound.h"

#include <Eigen/Core>
#include <cmath>

#include "geometry/gaussians.h"

namespace wbary {
namespace {

using Matrix = Eigen::MatrixXd;
/// Beyond this many axes, each is bounded by itself.
constexpr std::size_t kMostAxes = 128;

Matrix covariance(const PointCloud& cloud) {
  const auto count = static_cast<Eigen::Index>(cloud.masses.size());
  const Eigen::Map<const Matrix> points(cloud.points.coordinates.data(),
                                        static_cast<Eigen::Index>(cloud.points.dimension), count);
  Matrix sum = Matrix::Zero(points.rows(), points.rows());
  constexpr Eigen::Index kBand = 512;
  for (Eigen::Index first = 0; first < count; first += kBand) {
    const Eigen::Map<const Eigen::VectorXd> masses(&cloud.masses[first],
                                                   std::min(kBand, count - first));
    const Matrix band = points.middleCols(first, masses.size());
    sum.noalias() += Matrix(band * masses.asDiagonal()) * band.transpose();
  }
  return sum;
}

/// With diagonal T_k: the variance, among the agents, of each axis's standard deviation.
double bound_by_axes(std::span<const PointCloud> clouds, std::size_t dimension, WeightedSum sum) {
  const std::vector<double> sums = sum(2 * dimension, [&](std::size_t slot, Values out) {
    const auto& [points, masses] = clouds[slot];
    std::ranges::fill(out, 0);
    for (std::size_t k = 0; k < points.coordinates.size(); ++k)
      out[k % dimension] += masses[k / dimension] * points.coordinates[k] * points.coordinates[k];
    for (std::size_t axis = 0; axis < dimension; ++axis)
      out[dimension + axis] = std::sqrt(out[axis]);
    return out;
  });
  double bound = 0;
  for (std::size_t axis = 0; axis < dimension; ++axis)
    bound +=
        std::max(0.0, sums[axis] * (1 - 1e-11) - sums[dimension + axis] * sums[dimension + axis]);
  return bound;
}

}  // namespace

std::vector<double> centre(PointCloud& cloud) {
  std::vector<double>& coordinates = cloud.points.coordinates;
  std::vector<double> mean(cloud.points.dimension);
  for (std::size_t k = 0; k < coordinates.size(); ++k)
    mean[k % mean.size()] += cloud.masses[k / mean.size()] * coordinates[k];
  for (std::size_t k = 0; k < coordinates.size(); ++k) coordinates[k] -= mean[k % mean.size()];
  return mean;
}

std::size_t widest_gaussian_sum(std::size_t dimension) {
  return dimension * std::max<std::size_t>(dimension <= kMostAxes ? dimension : 0, 2);
}

double gaussian_bound(std::span<const PointCloud> clouds, std::size_t dimension, WeightedSum sum) {
  const double by_axes = bound_by_axes(clouds, dimension, sum);
  if (dimension == 1 || dimension > kMostAxes) return by_axes;
  const auto size = static_cast<Eigen::Index>(dimension);
  const auto mean_of = [&](const std::vector<Matrix>& matrices) -> Matrix {
    const std::vector<double> values =
        sum(dimension * dimension, [&](std::size_t slot, Values out) {
          return ConstValues(matrices[slot].data(), out.size());
        });
    return Eigen::Map<const Matrix>(values.data(), size, size);
  };
  std::vector<Matrix> covariances;
  for (const PointCloud& cloud : clouds) covariances.push_back(covariance(cloud));
  const double variance = mean_of(covariances).trace();
  if (!(variance > 1e-200)) return by_axes;
  // The ridge keeps every T_k well enough conditioned to be inverted.
  Matrices ridged;
  for (const Matrix& each : covariances)
    ridged.push_back(each / variance + 1e-7 * Matrix::Identity(size, size));
  GaussianBarycenter found(ridged, mean_of);
  const Matrix root = symmetric_power(found.mean_map, 0.5);
  Matrices& maps = found.maps;
  for (std::size_t slot = 0; slot < maps.size(); ++slot)
    maps[slot] = root * symmetric_power(maps[slot], -1) * root * covariances[slot];
  const double bound = variance * (1 - 1e-8) - mean_of(maps).trace();
  return bound > by_axes ? bound : by_axes;
}

}  // namespace wbary
