// Where groups hold their kinds of rows in unlike shares, their moments differ with no batch effect
// at all. The two marginals of an unbalanced plan have the same shares, so theirs are matched
// instead.
#include <cmath>

#include "base/abandon.h"
#include "geometry/line/line.h"
#include "maps/smooth/parts.h"
#include "wbary/transport/transport.h"

namespace wbary::smooth {
namespace {

struct ColumnMoments {
  ColumnMoments(const VectorXd& masses, const RowsView& means, const RowsView& variances)
      : mean(masses.transpose() * means / masses.sum()),
        variance(masses.transpose() * (variances + (means.rowwise() - mean).cwiseAbs2()) /
                 masses.sum()) {}

  RowVectorXd mean, variance;
};

}  // namespace

RowVectorXd middle_of(const Sample& sample) {
  constexpr double kTail = 0.02;
  RowVectorXd middle = RowVectorXd::Zero(sample.rows.cols());
  for (Index axis = 0; axis < middle.size(); ++axis) {
    const SortedPlaces sorted(values_of(sample.rows.col(axis)));
    for (const double level : {kTail, 1 - kTail}) {
      std::size_t k = 0;
      for (double below = 0;
           k + 1 < sorted.size() && below + sample.masses[sorted.order[k]] < level; ++k)
        below += sample.masses[sorted.order[k]];
      middle[axis] += sorted.places[k] / 2;
    }
  }
  return middle;
}

std::vector<double> affine_despite_shares(const SmoothTarget& target, const Sample& sample) {
  constexpr int kRounds = 8;
  const std::size_t dimension = target.scale.size();
  const RowMatrix support = rows_of(target.support, dimension);
  RowMatrix affine = RowMatrix::Ones(3, support.cols());
  affine.row(0) = middle_of(sample);
  affine.row(1).setZero();
  for (int round = 0; round < kRounds; ++round) {
    RowMatrix rows = sample.rows;
    apply_affine(values_of(affine), rows);
    const Cells cells = Cells(rows, sample.masses, nearest(rows, support), support.rows()).held();
    const PointCloud cloud = cells.cloud();
    const TransportResult pair = solve_transport(
        point_geometry(cloud.points, {dimension, target.support}), cloud.masses, target.masses,
        {.unbalanced = target.penalty,
         .method = TransportMethod::kExact,
         .keep_moves = true,
         .threads = 1,
         .stop = Abandonment::current(),
         .stop_throws = true});
    VectorXd sent = VectorXd::Zero(cells.masses.size());
    VectorXd taken = VectorXd::Zero(support.rows());
    for (const auto& [from, to, mass] : pair.moves) {
      sent[static_cast<Index>(from)] += mass;
      taken[static_cast<Index>(to)] += mass;
    }
    if (!(sent.sum() > 1e-200)) break;
    const ColumnMoments own(sent, cells.means, cells.variances);
    const ColumnMoments wanted(taken, support, rows_of(target.variances, dimension));
    // A stretch of few rows would be mostly noise, and a column that is nearly constant has none.
    const double trust = sample.effective_rows() / (sample.effective_rows() + 30);
    const Eigen::ArrayXXd stretch =
        ((wanted.variance.array() + 1e-2) / (own.variance.array() + 1e-2)).pow(trust / 2);
    affine.row(1) = (affine.row(1) - own.mean).array() * stretch + wanted.mean.array();
    affine.row(2) = (affine.row(2).array() * stretch).min(10).max(0.1);
  }
  return values_of(affine);
}

}  // namespace wbary::smooth
