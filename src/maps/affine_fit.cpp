#include "maps/affine_fit.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "geometry/gaussians.h"

namespace wbary {
namespace {

using Eigen::MatrixXd;
using Eigen::RowVectorXd;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Points about their mean, each times the root of its mass.
struct Deviations {
  Deviations(const Points& points, ConstValues masses) {
    const auto count = static_cast<Eigen::Index>(points.size());
    const Eigen::Map<const Eigen::VectorXd> weights(masses.data(), count);
    rows = Eigen::Map<const RowMajor>(points.coordinates.data(), count,
                                      static_cast<Eigen::Index>(points.dimension));
    // From the first point, so that a constant axis has no spread at all.
    const RowVectorXd first = rows.row(0);
    rows.rowwise() -= first;
    mean = weights.transpose() * rows;
    rows = weights.cwiseSqrt().asDiagonal() * (rows.rowwise() - mean);
    mean += first;
    // What varies only by the rounding of single precision is constant.
    for (Eigen::Index axis = 0; axis < rows.cols(); ++axis) {
      if (rows.col(axis).norm() <= kRoundingSpread * std::abs(mean[axis])) rows.col(axis).setZero();
    }
    spreads = rows.colwise().norm();
  }

  RowVectorXd inverse_spreads() const {
    return spreads.unaryExpr([](double spread) { return spread > 0 ? 1 / spread : 1.0; });
  }

  MatrixXd rows;
  RowVectorXd mean, spreads;
};

AffineMap map_between(const Deviations& from, const Deviations& to, const MatrixXd& linear) {
  RowMajor all(2 + linear.rows(), linear.cols());
  all << from.mean, to.mean, linear;
  return {static_cast<std::size_t>(linear.cols()), {all.data(), all.data() + all.size()}};
}

/// Of points in units of their spreads, with `ridge` added to the diagonal.
MatrixXd scaled_covariance(const MatrixXd& scaled, double ridge) {
  MatrixXd covariance = scaled.transpose() * scaled;
  covariance.diagonal().array() += ridge;
  return covariance;
}

}  // namespace

AffineMap AffineMap::identity(std::size_t dimension) {
  std::vector<double> values((2 + dimension) * dimension);
  for (std::size_t axis = 0; axis < dimension; ++axis) values[(2 + axis) * dimension + axis] = 1;
  return {dimension, std::move(values)};
}

AffineMap AffineMap::nearest(const Points& from, const Points& to, ConstValues masses) {
  const Deviations x(from, masses);
  const Deviations y(to, masses);
  const RowVectorXd inverse = x.inverse_spreads();
  if (!has_enough(from) || from.dimension == 1) {
    return map_between(
        x, y, MatrixXd((x.spreads.array() > 0).select(y.spreads.cwiseProduct(inverse), 1.0)));
  }
  const MatrixXd scaled = x.rows * inverse.asDiagonal();
  const MatrixXd moves = y.rows - x.rows;
  MatrixXd linear = scaled.transpose() * moves;
  linear = scaled_covariance(scaled, 1e-11).ldlt().solve(linear);
  linear = inverse.asDiagonal() * linear;
  linear.diagonal().array() += 1;
  return map_between(x, y, linear);
}

AffineMap AffineMap::matching_moments(const Points& from, ConstValues from_masses, const Points& to,
                                      ConstValues to_masses) {
  constexpr double kRidge = 1e-6;
  const Deviations x(from, from_masses);
  const Deviations y(to, to_masses);
  const RowVectorXd inverse = y.inverse_spreads();
  const MatrixXd source = scaled_covariance(x.rows * inverse.asDiagonal(), kRidge);
  const MatrixXd target = scaled_covariance(y.rows * inverse.asDiagonal(), kRidge);
  const MatrixXd linear = gaussian_map(source, target);
  return map_between(x, y, inverse.asDiagonal() * linear * inverse.cwiseInverse().asDiagonal());
}

void AffineMap::apply(const double* x, double* out) const {
  const double* linear = values_.data() + 2 * dimension_;
  const bool is_diagonal = values_.size() == 3 * dimension_;
  std::copy_n(values_.data() + dimension_, dimension_, out);
  for (std::size_t i = 0; i < dimension_; ++i) {
    const double offset = x[i] - values_[i];
    if (is_diagonal) out[i] += offset * linear[i];
    for (std::size_t j = 0; j < dimension_ && !is_diagonal; ++j)
      out[j] += offset * linear[i * dimension_ + j];
  }
}

void AffineMap::apply(Points& points) const {
  std::vector<double> image(dimension_);
  for (std::size_t k = 0; k < points.size() && !values_.empty(); ++k) {
    apply(&points.coordinates[k * dimension_], image.data());
    std::ranges::copy(image, &points.coordinates[k * dimension_]);
  }
}

}  // namespace wbary
