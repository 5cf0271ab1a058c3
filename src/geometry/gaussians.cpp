#include "geometry/gaussians.h"

#include <Eigen/Eigenvalues>

namespace wbary {
namespace {

using Eigen::MatrixXd;

MatrixXd power_of(const Eigen::SelfAdjointEigenSolver<MatrixXd>& solved, double exponent) {
  const Eigen::ArrayXd values =
      solved.eigenvalues().array().max(1e-15 * solved.eigenvalues().maxCoeff());
  return MatrixXd(solved.eigenvectors() * values.pow(exponent).matrix().asDiagonal()) *
         solved.eigenvectors().transpose();
}

MatrixXd flanked(const MatrixXd& outer, const MatrixXd& inner) {
  return MatrixXd(outer * inner) * outer;
}

Matrices maps_from(const MatrixXd& from, const Matrices& others) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solved(from);
  const MatrixXd root = power_of(solved, 0.5);
  const MatrixXd inverse = power_of(solved, -0.5);
  Matrices maps;
  for (const MatrixXd& to : others)
    maps.push_back(flanked(inverse, symmetric_power(flanked(root, to), 0.5)));
  return maps;
}

}  // namespace

MatrixXd symmetric_power(const MatrixXd& matrix, double exponent) {
  return power_of(Eigen::SelfAdjointEigenSolver<MatrixXd>(matrix), exponent);
}

MatrixXd gaussian_map(const MatrixXd& from, const MatrixXd& to) { return maps_from(from, {to})[0]; }

GaussianBarycenter::GaussianBarycenter(const Matrices& covariances,
                                       FunctionRef<MatrixXd(const Matrices&)> mean_of)
    : covariance(mean_of(covariances)) {
  constexpr int kMostSteps = 12;
  for (int step = 0; step < kMostSteps; ++step) {
    maps = maps_from(covariance, covariances);
    mean_map = mean_of(maps);
    covariance = flanked(mean_map, covariance);
    if (mean_map.isIdentity(1e-7)) break;
  }
}

}  // namespace wbary
