// Optimal transport between Gaussians of mean 0, under the squared distance.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "base/function_ref.h"

namespace wbary {

using Matrices = std::vector<Eigen::MatrixXd>;

/// Eigenvalues are first raised to a tiny share of the largest.
Eigen::MatrixXd symmetric_power(const Eigen::MatrixXd& matrix, double exponent);

/// The optimal map between the Gaussians of these covariances. It is symmetric.
Eigen::MatrixXd gaussian_map(const Eigen::MatrixXd& from, const Eigen::MatrixXd& to);

/// By Álvarez-Esteban, del Barrio, Cuesta-Albertos and Matrán's fixed point.
struct GaussianBarycenter {
  /// `mean_of` gives the weighted mean of one matrix for each covariance.
  GaussianBarycenter(const Matrices& covariances,
                     FunctionRef<Eigen::MatrixXd(const Matrices&)> mean_of);

  Eigen::MatrixXd covariance;
  Matrices maps;             ///< To each Gaussian, from the iterate before that.
  Eigen::MatrixXd mean_map;  ///< Nearly the identity.
};

}  // namespace wbary
