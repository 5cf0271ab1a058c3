// The steps of a smooth fit, on Eigen's matrices. Rows are in the units of the target.
#pragma once

#include <Eigen/Core>

#include "maps/smooth/smooth_map.h"

namespace wbary::smooth {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::RowVectorXd;
using Eigen::VectorXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using RowsView = Eigen::Ref<const RowMatrix>;

inline Eigen::Map<const RowMatrix> rows_of(ConstValues values, std::size_t columns) {
  return {values.data(), static_cast<Index>(values.size() / columns), static_cast<Index>(columns)};
}
inline Eigen::Map<RowMatrix> rows_in(std::vector<double>& values, std::size_t columns) {
  return {values.data(), static_cast<Index>(values.size() / columns), static_cast<Index>(columns)};
}
inline Eigen::Map<const RowVectorXd> row_of(ConstValues values) {
  return {values.data(), static_cast<Index>(values.size())};
}
inline std::vector<double> values_of(const RowMatrix& rows) {
  return {rows.data(), rows.data() + rows.size()};
}

/// Rows with masses that sum to 1.
struct Sample {
  RowMatrix rows;
  VectorXd masses;

  double effective_rows() const { return 1 / masses.squaredNorm(); }
};
inline Sample sample_of(const GroupSummary& group) {
  return {rows_of(group.sample, group.mean.size()), row_of(group.masses).transpose()};
}

// cells.cpp

using Labels = std::vector<Index>;
Labels nearest(const RowsView& rows, const RowMatrix& centres);

/// The rows of each label. An empty cell has zeros.
struct Cells {
  Cells(const RowsView& rows, const Eigen::Ref<const VectorXd>& row_masses, const Labels& labels,
        Index count);
  /// Without the empty ones.
  Cells held() const;
  PointCloud cloud() const;

  VectorXd masses;
  RowMatrix means, variances;
};
/// A few rounds of k-means, with up to so many centres.
Labels clustered(const Sample& sample, Index count);

// linear_part.cpp

/// Sets the target's units and pooled figures, and brings the groups into those units.
void pool(std::vector<GroupSummary>& groups, std::span<const Stake> stakes, SmoothTarget& target);
void bring_into_units(GroupSummary& group, const SmoothTarget& target);
/// That of the Gaussians with the groups' shrunk covariances.
std::vector<double> barycenter_covariance(std::span<const GroupSummary> groups,
                                          std::span<const Stake> stakes,
                                          const SmoothTarget& target);
std::vector<double> affine_onto(const SmoothTarget& target, const GroupSummary& group, Stake stake);
void apply_affine(ConstValues affine, Eigen::Ref<RowMatrix> rows);

class GapFiller {
 public:
  explicit GapFiller(const SmoothTarget& target) : target_(target) {}
  /// With the means of the pooled Gaussian around `centre`, given each row's other values.
  void fill(Eigen::Ref<RowMatrix> rows, const RowVectorXd& centre);

 private:
  const SmoothTarget& target_;
  MatrixXd precision_;
};

// corrections.cpp

/// Each row's share in each bump.
RowMatrix shares_in(const RowsView& rows, const RowsView& centres, const RowVectorXd& widths,
                    ConstValues log_weights = {});
void apply_bumps(const SmoothMap& map, Eigen::Ref<RowMatrix> rows);

/// Gaussians that share one diagonal covariance.
struct Mixture {
  Mixture(const Sample& sample, Index count);
  /// A few rounds of expectation and maximization.
  void refit(const Sample& sample);
  RowVectorXd soft_widths() const;

  RowMatrix centres;
  RowVectorXd widths;
};

/// All groups' rows, each with its group's weight.
Sample pooled(std::span<const Sample> samples, std::span<const Stake> stakes);
/// These take the groups once their affine maps are applied.
void fit_kinds(std::span<const Sample> samples, std::span<const Stake> stakes, Index count,
               int threads, SmoothTarget& target);
void add_shifts(const SmoothTarget& target, const Sample& sample, Stake stake, SmoothMap& map);

/// A group's cells for a transport, about its mean, and where its affine map takes them.
struct MovedCells {
  MovedCells(const GroupSummary& group, const Sample& moved, double most);

  Labels labels;
  Cells before, after;
};
void add_transport(const SmoothTarget& target, const MovedCells& cells, SmoothMap& map);

// unlike_shares.cpp

/// Midway between the ends of each column, where the shares of the kinds matter little.
RowVectorXd middle_of(const Sample& sample);
/// A shift and a stretch of each column, from unbalanced plans onto the support.
std::vector<double> affine_despite_shares(const SmoothTarget& target, const Sample& sample);

}  // namespace wbary::smooth
