// The two corrections that may follow an affine map: a shift for each kind of row, and an optimal
// plan between cells, smoothed.
#include <cmath>

#include "base/parallel.h"
#include "base/vector_ops.h"
#include "maps/exact_map.h"
#include "maps/smooth/parts.h"

namespace wbary::smooth {
namespace {

/// Rounds in which the kinds and the shifts are each fitted to the other.
constexpr int kShiftRounds = 4;
/// No kind is narrower than this share of a column's variance.
constexpr double kLeastVariance = 1e-3;
constexpr double kRowsACell = 8;

/// What a group has of each kind.
struct KindFigures {
  /// Kinds are told from the `aligned` rows, and their means taken of the sample's own.
  KindFigures(const Sample& sample, const RowMatrix& aligned, const RowsView& centres,
              const RowVectorXd& widths) {
    const RowMatrix shares = sample.masses.asDiagonal() * shares_in(aligned, centres, widths);
    masses = shares.colwise().sum().transpose().array() + 1e-100;
    means = masses.cwiseInverse().asDiagonal() * (shares.transpose() * sample.rows);
    noise = shares.colwise().squaredNorm().transpose().cwiseQuotient(masses.cwiseAbs2());
  }

  VectorXd masses;
  RowMatrix means;
  VectorXd noise;  ///< Of each mean, as a share of the kind's variance.
};

/// Each shift is shrunk by the share of it that is noise, and more if few rows tell of it.
void set_shifts(const SmoothTarget& target, const KindFigures& own, double rows, Stake stake,
                SmoothMap& map) {
  const std::size_t dimension = target.scale.size();
  RowMatrix moves = rows_of(target.kind_means, dimension) - own.means;
  for (Index kind = 0; kind < moves.rows(); ++kind) {
    const double noise =
        static_cast<double>(dimension) * own.noise[kind] * (1 - stake.weight) / 1.5;
    const double squares = moves.row(kind).cwiseQuotient(row_of(target.kind_widths)).squaredNorm();
    const double count = own.masses[kind] * rows;
    moves.row(kind) *= noise < squares ? (1 - noise / squares) * count / (count + 1) : 0;
  }
  map.centres = values_of(rows_of(target.kind_centres, dimension) - moves);
  map.widths = target.kind_widths;
  map.log_weights.assign(static_cast<std::size_t>(moves.rows()), 0);
  map.moves = values_of(moves);
}

RowMatrix corrected(const SmoothMap& map, RowMatrix rows) {
  apply_bumps(map, rows);
  return rows;
}

}  // namespace

RowMatrix shares_in(const RowsView& rows, const RowsView& centres, const RowVectorXd& widths,
                    ConstValues log_weights) {
  const RowMatrix slopes = centres * widths.cwiseAbs2().cwiseInverse().asDiagonal();
  RowVectorXd heights = -slopes.cwiseProduct(centres).rowwise().sum().transpose() / 2;
  if (!log_weights.empty()) heights += row_of(log_weights);
  RowMatrix shares = rows * slopes.transpose();
  for (auto row : shares.rowwise()) {
    row += heights;
    row = (row.array() - row.maxCoeff()).max(-200);
  }
  const Values all(shares.data(), static_cast<std::size_t>(shares.size()));
  vec::exp(all, 0, all);
  for (auto row : shares.rowwise()) row /= row.sum();
  return shares;
}

void apply_bumps(const SmoothMap& map, Eigen::Ref<RowMatrix> rows) {
  if (map.moves.empty()) return;
  const std::size_t dimension = map.widths.size();
  const RowMatrix shares =
      shares_in(rows, rows_of(map.centres, dimension), row_of(map.widths), map.log_weights);
  rows.noalias() += shares * rows_of(map.moves, dimension);
}

Mixture::Mixture(const Sample& sample, Index count) {
  const Cells cells = Cells(sample.rows, sample.masses, clustered(sample, count), count).held();
  centres = cells.means;
  widths = ((cells.masses.transpose() * cells.variances).array() + kLeastVariance).sqrt();
  refit(sample);
}

void Mixture::refit(const Sample& sample) {
  const RowVectorXd squares = sample.masses.transpose() * sample.rows.cwiseAbs2();
  for (int round = 0; round < 3; ++round) {
    Cancellation::check();
    const KindFigures kinds(sample, sample.rows, centres, widths);
    centres = kinds.means;
    widths =
        ((squares - kinds.masses.transpose() * centres.cwiseAbs2()).array().max(0) + kLeastVariance)
            .sqrt();
  }
}

// Wider than the kinds, so that a map blends their shifts.
RowVectorXd Mixture::soft_widths() const { return std::sqrt(1.5) * widths; }

Sample pooled(std::span<const Sample> samples, std::span<const Stake> stakes) {
  Index count = 0;
  for (std::size_t k = 0; k < samples.size(); ++k)
    count += stakes[k].weight > 0 ? samples[k].rows.rows() : 0;
  Sample all{RowMatrix(count, samples[0].rows.cols()), VectorXd(count)};
  count = 0;
  for (std::size_t k = 0; k < samples.size(); ++k) {
    if (stakes[k].weight == 0) continue;
    all.rows.middleRows(count, samples[k].rows.rows()) = samples[k].rows;
    all.masses.segment(count, samples[k].rows.rows()) = stakes[k].weight * samples[k].masses;
    count += samples[k].rows.rows();
  }
  return all;
}

void fit_kinds(std::span<const Sample> samples, std::span<const Stake> stakes, Index count,
               int threads, SmoothTarget& target) {
  std::vector<Sample> aligned(samples.begin(), samples.end());
  Mixture mixture(pooled(aligned, stakes), count);
  for (int round = 0;; ++round) {
    std::vector<std::optional<KindFigures>> figures(samples.size());
    parallel_for(threads, samples.size(), [&](std::size_t k, std::size_t /*thread*/) {
      figures[k].emplace(samples[k], aligned[k].rows, mixture.centres, mixture.soft_widths());
    });
    VectorXd masses = VectorXd::Zero(mixture.centres.rows());
    RowMatrix sums = RowMatrix::Zero(masses.size(), mixture.centres.cols());
    for (std::size_t k = 0; k < samples.size(); ++k) {
      masses += stakes[k].weight * figures[k]->masses;
      sums += (stakes[k].weight * figures[k]->masses).asDiagonal() * figures[k]->means;
    }
    target.kind_centres = values_of(mixture.centres);
    target.kind_widths = values_of(mixture.soft_widths());
    target.kind_means = values_of(masses.cwiseInverse().asDiagonal() * sums);
    if (round == kShiftRounds) return;
    parallel_for(threads, samples.size(), [&](std::size_t k, std::size_t /*thread*/) {
      SmoothMap map;
      set_shifts(target, *figures[k], samples[k].effective_rows(), stakes[k], map);
      aligned[k].rows = corrected(map, samples[k].rows);
    });
    mixture.refit(pooled(aligned, stakes));
  }
}

void add_shifts(const SmoothTarget& target, const Sample& sample, Stake stake, SmoothMap& map) {
  for (int round = 0; round < kShiftRounds; ++round) {
    const KindFigures own(sample, corrected(map, sample.rows),
                          rows_of(target.kind_centres, target.scale.size()),
                          row_of(target.kind_widths));
    set_shifts(target, own, sample.effective_rows(), stake, map);
  }
}

MovedCells::MovedCells(const GroupSummary& group, const Sample& moved, double most)
    : labels(clustered(
          moved, static_cast<Index>(std::clamp(moved.effective_rows() / kRowsACell, 1.0, most)))),
      before(Cells(rows_of(group.sample, group.mean.size()).rowwise() - row_of(group.mean),
                   moved.masses, labels, std::ranges::max(labels) + 1)
                 .held()),
      after(Cells(moved.rows, moved.masses, labels, std::ranges::max(labels) + 1).held()) {}

void add_transport(const SmoothTarget& target, const MovedCells& cells, SmoothMap& map) {
  const std::size_t dimension = target.scale.size();
  const Cells& after = cells.after;
  const Points images =
      exact_map(cells.before.cloud(), {{dimension, target.support}, target.masses}, 1).images;
  const double variance = (after.masses.transpose() * after.variances).mean();
  map.centres = values_of(after.means);
  map.widths.assign(dimension,
                    std::sqrt(target.bandwidth * std::max(variance, 1e-2 * kLeastVariance)));
  map.log_weights = values_of(after.masses.array().log());
  map.moves = values_of(rows_of(images.coordinates, dimension) - after.means);
}

}  // namespace wbary::smooth
