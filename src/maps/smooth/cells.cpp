#include <algorithm>
#include <numeric>

#include "base/abandon.h"
#include "maps/smooth/parts.h"

namespace wbary::smooth {

Labels nearest(const RowsView& rows, const RowMatrix& centres) {
  constexpr Index kBand = 256;
  const RowVectorXd middle = centres.colwise().mean();
  const RowMatrix near = centres.rowwise() - middle;
  const VectorXd halves = near.rowwise().squaredNorm() / 2;
  Labels labels(static_cast<std::size_t>(rows.rows()));
  for (Index first = 0; first < rows.rows(); first += kBand) {
    Cancellation::check();
    const RowMatrix band =
        rows.middleRows(first, std::min(kBand, rows.rows() - first)).rowwise() - middle;
    const MatrixXd products = near * band.transpose();
    for (Index k = 0; k < band.rows(); ++k) {
      const auto gains = products.col(k) - halves;
      const double best = gains.maxCoeff();
      Index& label = labels[first + k];
      while (label + 1 < near.rows() && gains[label] < best) ++label;
    }
  }
  return labels;
}

Cells::Cells(const RowsView& rows, const Eigen::Ref<const VectorXd>& row_masses,
             const Labels& labels, Index count)
    : masses(VectorXd::Zero(count)), means(RowMatrix::Zero(count, rows.cols())), variances(means) {
  for (Index k = 0; k < rows.rows(); ++k) {
    if (row_masses[k] == 0) continue;
    const Index cell = labels[k];
    const double share = row_masses[k] / (masses[cell] += row_masses[k]);
    variances.row(cell).array() =
        (1 - share) *
        (variances.row(cell).array() + share * (rows.row(k) - means.row(cell)).array().square());
    means.row(cell) += share * (rows.row(k) - means.row(cell));
  }
}

Cells Cells::held() const {
  Cells kept = *this;
  Index count = 0;
  for (Index cell = 0; cell < masses.size(); ++cell) {
    if (masses[cell] == 0) continue;
    kept.masses[count] = masses[cell];
    kept.means.row(count) = means.row(cell);
    kept.variances.row(count++) = variances.row(cell);
  }
  kept.masses.conservativeResize(count);
  for (RowMatrix* each : {&kept.means, &kept.variances})
    each->conservativeResize(count, means.cols());
  return kept;
}

PointCloud Cells::cloud() const {
  return {{static_cast<std::size_t>(means.cols()), values_of(means)},
          {masses.begin(), masses.end()}};
}

Labels clustered(const Sample& sample, Index count) {
  constexpr int kRounds = 6;
  // The first centres are rows at even steps of the mass along the first column.
  Labels order(static_cast<std::size_t>(sample.rows.rows()));
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](Index a, Index b) {
    return std::ranges::lexicographical_compare(sample.rows.row(a), sample.rows.row(b));
  });
  RowMatrix centres(count, sample.rows.cols());
  std::size_t place = 0;
  double below = 0;
  for (Index k = 0; k < count; ++k) {
    // Off the half, where equal masses would leave the choice to rounding.
    const double level = (static_cast<double>(k) + 0.4711) / static_cast<double>(count);
    while (place + 1 < order.size() && below + sample.masses[order[place]] < level)
      below += sample.masses[order[place++]];
    centres.row(k) = sample.rows.row(order[place]);
  }
  for (int round = 0; round < kRounds; ++round)
    centres = Cells(sample.rows, sample.masses, nearest(sample.rows, centres), centres.rows())
                  .held()
                  .means;
  return nearest(sample.rows, centres);
}

}  // namespace wbary::smooth
