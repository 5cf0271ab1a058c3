#include "maps/smooth/fitting.h"

#include <cmath>

#include "base/parallel.h"
#include "network/topology.h"

namespace wbary::smooth {
namespace {

constexpr double kRowsAKind = 25;

Sample moved_by(const SmoothMap& map, Sample sample) {
  if (map.affine.empty()) return sample;
  apply_affine(map.affine, sample.rows);
  apply_bumps(map, sample.rows);
  return sample;
}

SmoothMap affine_map_of(const SmoothTarget& target, const GroupSummary& group, Stake stake) {
  // The barycenter is that group itself.
  if (stake.weight == 1 && target.penalty == 0) return {};
  return {target.penalty > 0 ? affine_despite_shares(target, sample_of(group))
                             : affine_onto(target, group, stake)};
}

}  // namespace

SmoothMap map_of(const SmoothTarget& target, const GroupSummary& group, Stake stake) {
  if (stake.weight == 1) return {};
  SmoothMap map = affine_map_of(target, group, stake);
  const Sample moved = moved_by(map, sample_of(group));
  if (target.bandwidth > 0) add_transport(target, MovedCells(group, moved, target.most_cells), map);
  if (!target.kind_centres.empty()) add_shifts(target, moved, stake, map);
  return map;
}

Fitting::Fitting(std::vector<GroupSummary> groups, std::span<const Stake> stakes,
                 SmoothTarget units, int threads)
    : groups_(std::move(groups)), stakes_(stakes), base_(std::move(units)), threads_(threads) {
  for (std::size_t k = 0; k < groups_.size(); ++k) {
    samples_.push_back(sample_of(groups_[k]));
    if (stakes[k].weight > 0) rows_ += samples_[k].effective_rows();
  }
  if (base_.penalty == 0) base_.covariance = barycenter_covariance(groups_, stakes, base_);
}

bool Fitting::has_rows_for(Index kinds) const {
  return rows_ >= kRowsAKind * static_cast<double>(kinds);
}

SmoothTarget Fitting::target_of(Form form) const {
  SmoothTarget target = base_;
  if (!form.stretches) target.covariance.clear();
  if (target.penalty > 0) fit_despite_shares(target);
  if (form.kinds > 0) fit_kinds(after_affine(target), stakes_, form.kinds, threads_, target);
  if (form.bandwidth > 0) fit_support(target);
  target.bandwidth = form.bandwidth;
  return target;
}

std::vector<SmoothMap> Fitting::maps_onto(const SmoothTarget& target) const {
  std::vector<SmoothMap> maps(groups_.size());
  for_each([&](std::size_t k) { maps[k] = map_of(target, groups_[k], stakes_[k]); });
  return maps;
}

std::vector<Sample> Fitting::aligned(std::span<const SmoothMap> maps,
                                     std::vector<Sample> rows) const {
  for_each([&](std::size_t k) { rows[k] = moved_by(maps[k], std::move(rows[k])); });
  return rows;
}

void Fitting::cover(const std::vector<Sample>& rows, double most, SmoothTarget& target) const {
  const Sample all = pooled(rows, stakes_);
  const auto count = static_cast<Index>(std::clamp(rows_ / 4, 1.0, most));
  const Cells cells = Cells(all.rows, all.masses, clustered(all, count), count).held();
  target.support = values_of(cells.means);
  target.masses = values_of(cells.masses);
  target.variances = values_of(cells.variances);
}

void Fitting::for_each(FunctionRef<void(std::size_t group)> work) const {
  parallel_for(threads_, groups_.size(), [&](std::size_t k, std::size_t /*thread*/) { work(k); });
}

std::vector<Sample> Fitting::after_affine(const SmoothTarget& target) const {
  std::vector<Sample> moved(groups_.size());
  for_each([&](std::size_t k) {
    moved[k] = moved_by(affine_map_of(target, groups_[k], stakes_[k]), samples_[k]);
  });
  return moved;
}

void Fitting::fit_support(SmoothTarget& target) const {
  const std::vector<Sample> moved = after_affine(target);
  std::vector<PointCloud> clouds(groups_.size());
  for_each([&](std::size_t k) {
    if (stakes_[k].weight > 0)
      clouds[k] = MovedCells(groups_[k], moved[k], target.most_cells).before.cloud();
  });
  FreeSupportProblem problem;
  for (std::size_t k = 0; k < groups_.size(); ++k) {
    if (stakes_[k].weight == 0) continue;
    problem.weights.push_back(stakes_[k].weight);
    problem.clouds.push_back(std::move(clouds[k]));
  }
  problem.graph = make_graph("auto", problem.weights.size(), 0);
  BarycenterResult found = solve_free_support(
      std::move(problem), {.accuracy = {.tol = 1e-3}, .skip_bounds = true, .threads = threads_}, {},
      {.stop = Cancellation::current(), .stop_throws = true});
  target.support = std::move(found.support.coordinates);
  target.masses = std::move(found.barycenter);
}

void Fitting::fit_despite_shares(SmoothTarget& target) const {
  constexpr int kRounds = 4;
  constexpr double kMostCells = 32;
  const std::size_t dimension = target.scale.size();
  std::vector<SmoothMap> maps(groups_.size());
  for_each([&](std::size_t k) {
    maps[k].affine = values_of(middle_of(samples_[k]));
    maps[k].affine.resize(2 * dimension, 0);
    maps[k].affine.resize(3 * dimension, 1);
  });
  for (int round = 0;; ++round) {
    // Each map's inverse is centre + (y - shift) / stretch.
    RowMatrix back = RowMatrix::Zero(3, static_cast<Index>(dimension));
    std::vector<Sample> moved(groups_.size());
    for (std::size_t k = 0; k < groups_.size(); ++k) {
      const auto parts = rows_of(maps[k].affine, dimension);
      back.row(1) += stakes_[k].weight * (parts.row(0) - parts.row(1).cwiseQuotient(parts.row(2)));
      back.row(2) += stakes_[k].weight * parts.row(2).cwiseInverse();
    }
    for_each([&](std::size_t k) {
      moved[k] = moved_by({values_of(back)}, moved_by(maps[k], samples_[k]));
    });
    cover(moved, std::min(kMostCells, target.most_cells), target);
    if (round == kRounds) return;
    for_each([&](std::size_t k) { maps[k] = affine_map_of(target, groups_[k], stakes_[k]); });
  }
}

}  // namespace wbary::smooth
