// Sampling alone makes the groups' covariances differ. So each group's spreads and correlations are
// shrunk toward the pooled ones, by the share of their difference that is noise (Ledoit and Wolf).
#include <Eigen/Cholesky>
#include <cmath>

#include "base/parallel.h"
#include "geometry/gaussians.h"
#include "maps/smooth/parts.h"

namespace wbary::smooth {
namespace {

/// Keeps a correlation matrix invertible.
constexpr double kRidge = 1e-4;

double signal_share(double noise, double squares) {
  return noise < squares ? 1 - noise / squares : 0;
}

/// The variance of a figure less the pooled one, of which it is a part.
double noise_of_difference(double own, double pooled, Stake stake) {
  return std::max(own * (1 - 2 * stake.share) + pooled, 0.0);
}

RowVectorXd shrunk_spreads(const GroupSummary& group, Stake stake, const SmoothTarget& target) {
  RowVectorXd logs = RowVectorXd::Zero(std::ssize(group.spreads));
  double noise = 0;
  for (std::size_t axis = 0; axis < group.spreads.size(); ++axis) {
    if (std::isinf(group.spread_noise[axis])) continue;
    logs[static_cast<Index>(axis)] = std::log(group.spreads[axis] / target.pooled_spreads[axis]);
    noise += noise_of_difference(group.spread_noise[axis], target.pooled_spread_noise[axis], stake);
  }
  return row_of(target.pooled_spreads).array() *
         (signal_share(noise, logs.squaredNorm()) * logs.array()).exp();
}

MatrixXd invertible(MatrixXd correlation) {
  // Columns that were correlated over different rows need not fit together.
  if (correlation.diagonal().array() += kRidge; correlation.llt().info() == Eigen::Success)
    return correlation;
  return symmetric_power(correlation, 1) +
         100 * kRidge * MatrixXd::Identity(correlation.rows(), correlation.cols());
}

MatrixXd shrunk_covariance(const GroupSummary& group, Stake stake, const SmoothTarget& target) {
  const std::size_t dimension = group.mean.size();
  const auto common = rows_of(target.pooled_correlation, dimension);
  const MatrixXd own = rows_of(group.correlation, dimension) - common;
  const double noise =
      noise_of_difference(group.correlation_noise, target.pooled_correlation_noise, stake);
  // With too few rows a correlation is near ±1, and seems to have no noise.
  const double signal = group.rows < 8 ? 0 : signal_share(noise, own.squaredNorm());
  const RowVectorXd spreads = shrunk_spreads(group, stake, target);
  return spreads.asDiagonal() * invertible(common + signal * own) * spreads.asDiagonal();
}

void choose_units(std::span<const GroupSummary> groups, std::span<const Stake> stakes,
                  SmoothTarget& target) {
  const std::size_t dimension = groups[0].mean.size();
  target.origin = target.scale = target.pooled_spreads = target.pooled_spread_noise =
      std::vector<double>(dimension);
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    double varying = 0, variance = 0, log_spread = 0, noise = 0, widest = 0;
    for (std::size_t k = 0; k < groups.size(); ++k) {
      const double spread = groups[k].spreads[axis];
      const double share = stakes[k].share;
      target.origin[axis] += stakes[k].weight * groups[k].mean[axis];
      widest = std::max({widest, spread, std::abs(groups[k].mean[axis])});
      if (std::isinf(groups[k].spread_noise[axis])) continue;
      varying += share;
      variance += share * spread * spread;
      log_spread += share * std::log(spread);
      noise += share * share * groups[k].spread_noise[axis];
    }
    target.scale[axis] = varying > 0 ? std::sqrt(variance / varying) : widest > 0 ? widest : 1;
    target.pooled_spreads[axis] =
        varying > 0 ? std::exp(log_spread / varying) / target.scale[axis] : 1;
    target.pooled_spread_noise[axis] = varying > 0 ? noise / (varying * varying) : 0;
  }
}

}  // namespace

void pool(std::vector<GroupSummary>& groups, std::span<const Stake> stakes, SmoothTarget& target) {
  choose_units(groups, stakes, target);
  RowVectorXd correlation = RowVectorXd::Zero(std::ssize(groups[0].correlation));
  for (std::size_t k = 0; k < groups.size(); ++k) {
    correlation += stakes[k].share * row_of(groups[k].correlation);
    target.pooled_correlation_noise +=
        stakes[k].share * stakes[k].share * groups[k].correlation_noise;
  }
  target.pooled_correlation = values_of(correlation);
  for (GroupSummary& group : groups) bring_into_units(group, target);
}

void bring_into_units(GroupSummary& group, const SmoothTarget& target) {
  const std::size_t dimension = group.mean.size();
  for (std::vector<double>* values : {&group.mean, &group.sample})
    rows_in(*values, dimension).rowwise() -= row_of(target.origin);
  for (std::vector<double>* values : {&group.mean, &group.sample, &group.spreads})
    rows_in(*values, dimension).array().rowwise() /= row_of(target.scale).array();
  GapFiller(target).fill(rows_in(group.sample, dimension), row_of(group.mean));
}

std::vector<double> barycenter_covariance(std::span<const GroupSummary> groups,
                                          std::span<const Stake> stakes,
                                          const SmoothTarget& target) {
  const auto mean_of = [&](const Matrices& matrices) {
    MatrixXd sum = MatrixXd::Zero(matrices[0].rows(), matrices[0].cols());
    for (std::size_t k = 0; k < matrices.size(); ++k) sum += stakes[k].weight * matrices[k];
    Cancellation::check();
    return sum;
  };
  const bool by_axes = target.pooled_correlation.empty();
  Matrices each;
  for (std::size_t k = 0; k < groups.size(); ++k)
    each.push_back(by_axes ? MatrixXd(shrunk_spreads(groups[k], stakes[k], target))
                           : shrunk_covariance(groups[k], stakes[k], target));
  return values_of(by_axes ? MatrixXd(mean_of(each).cwiseAbs2())
                           : GaussianBarycenter(each, mean_of).covariance);
}

std::vector<double> affine_onto(const SmoothTarget& target, const GroupSummary& group,
                                Stake stake) {
  const std::size_t dimension = group.mean.size();
  RowMatrix linear = RowVectorXd::Ones(static_cast<Index>(dimension));
  if (target.pooled_correlation.empty() && !target.covariance.empty()) {
    linear =
        row_of(target.covariance).cwiseSqrt().cwiseQuotient(shrunk_spreads(group, stake, target));
  } else if (!target.covariance.empty()) {
    linear = gaussian_map(shrunk_covariance(group, stake, target),
                          rows_of(target.covariance, dimension));
    // The rounding of the matrix roots must not reach a column that is constant in each group.
    for (Index axis = 0; axis < linear.rows(); ++axis) {
      if (target.pooled_spread_noise[static_cast<std::size_t>(axis)] > 0) continue;
      linear.col(axis) = VectorXd::Unit(linear.rows(), axis);
      linear.row(axis) = RowVectorXd::Unit(linear.rows(), axis);
    }
  }
  std::vector<double> affine = group.mean;
  affine.resize(2 * dimension);
  affine.insert(affine.end(), linear.data(), linear.data() + linear.size());
  return affine;
}

void apply_affine(ConstValues affine, Eigen::Ref<RowMatrix> rows) {
  const auto parts = rows_of(affine, static_cast<std::size_t>(rows.cols()));
  rows.rowwise() -= parts.row(0);
  if (parts.rows() == 3) {
    rows.array().rowwise() *= parts.row(2).array();
  } else {
    rows = RowMatrix(rows * parts.bottomRows(rows.cols()));
  }
  rows.rowwise() += parts.row(1);
}

void GapFiller::fill(Eigen::Ref<RowMatrix> rows, const RowVectorXd& centre) {
  if (!rows.hasNaN()) return;
  const Index columns = rows.cols();
  if (precision_.size() == 0 && !target_.pooled_correlation.empty()) {
    const RowVectorXd inverse = row_of(target_.pooled_spreads).cwiseInverse();
    precision_ =
        inverse.asDiagonal() *
        symmetric_power(invertible(rows_of(target_.pooled_correlation, target_.scale.size())), -1) *
        inverse.asDiagonal();
  }
  for (Index k = 0; k < rows.rows(); ++k) {
    Labels gaps;
    for (Index axis = 0; axis < columns; ++axis) {
      if (!std::isnan(rows(k, axis))) continue;
      gaps.push_back(axis);
      rows(k, axis) = centre[axis];
    }
    if (gaps.empty() || precision_.size() == 0) continue;
    const VectorXd pull = MatrixXd(precision_(gaps, Eigen::seqN(0, columns))) *
                          VectorXd((rows.row(k) - centre).transpose());
    const VectorXd steps = MatrixXd(precision_(gaps, gaps)).llt().solve(pull);
    for (std::size_t gap = 0; gap < gaps.size(); ++gap)
      rows(k, gaps[gap]) -= steps[static_cast<Index>(gap)];
  }
}

}  // namespace wbary::smooth
