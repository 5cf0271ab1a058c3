// For any positive definite T, 2 x·y ≤ xᵀ T x + yᵀ T⁻¹ y. If Σ w_k T_k = I, the barycenter's own
// term drops out, and its cost is at least Σ w_k tr((I - T_k⁻¹) Σ_k). That holds however the T_k
// were found. The best are the optimal maps from the Gaussians' barycenter, which Álvarez-Esteban,
// del Barrio, Cuesta-Albertos and Matrán's fixed point approaches.
#include "models/balanced/gaussian_bound.h"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace wbary {
namespace {

using Matrix = Eigen::MatrixXd;
/// Beyond this many axes, each is bounded by itself.
constexpr std::size_t kMostAxes = 128;
constexpr int kSteps = 12;

Matrix power(const Matrix& symmetric, double exponent) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  const Eigen::ArrayXd values =
      solver.eigenvalues().array().max(1e-15 * solver.eigenvalues().maxCoeff());
  return solver.eigenvectors() * values.pow(exponent).matrix().asDiagonal() *
         solver.eigenvectors().transpose();
}

Matrix covariance(const PointCloud& cloud) {
  const auto count = static_cast<Eigen::Index>(cloud.masses.size());
  const Eigen::Map<const Matrix> points(cloud.points.coordinates.data(),
                                        static_cast<Eigen::Index>(cloud.points.dimension), count);
  Matrix sum = Matrix::Zero(points.rows(), points.rows());
  for (Eigen::Index k = 0; k < count; ++k)
    sum.noalias() +=
        cloud.masses[static_cast<std::size_t>(k)] * points.col(k) * points.col(k).transpose();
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
  Matrix centre = mean_of(covariances);
  const double variance = centre.trace();
  if (!(variance > 1e-200)) return by_axes;
  // The ridge keeps every T_k well enough conditioned to be inverted.
  const Matrix ridge = 1e-7 * Matrix::Identity(size, size);
  centre = centre / variance + ridge;
  std::vector<Matrix> maps(clouds.size());
  Matrix mean;
  for (int step = 0; step < kSteps; ++step) {
    const Matrix root = power(centre, 0.5);
    const Matrix inverse = power(centre, -0.5);
    for (std::size_t slot = 0; slot < maps.size(); ++slot)
      maps[slot] =
          inverse * power(root * (covariances[slot] / variance + ridge) * root, 0.5) * inverse;
    mean = mean_of(maps);
    centre = mean * centre * mean;
  }
  const Matrix root = power(mean, 0.5);
  for (std::size_t slot = 0; slot < maps.size(); ++slot)
    maps[slot] = root * power(maps[slot], -1) * root * covariances[slot];
  const double bound = variance * (1 - 1e-8) - mean_of(maps).trace();
  return bound > by_axes ? bound : by_axes;
}

}  // namespace wbary
