// The choice among the forms of a map, on rows that were held out of their fits.
#include <cmath>

#include "base/parallel.h"
#include "maps/smooth/fitting.h"

namespace wbary {
namespace smooth {
namespace {

constexpr Index kFolds = 3;
/// Groups that are alike stay under this, although each map adds the noise of its own rows.
constexpr double kAlike = 1.8;
/// A form must cut the unlikeness to this share, to replace a simpler one.
constexpr double kClearGain = 0.8;

/// How unlike the groups' shares of a mixture's kinds are, as χ² for each degree of freedom.
double unlikeness(const std::vector<Sample>& groups, const Mixture& probe) {
  RowMatrix means = RowMatrix::Zero(std::ssize(groups), probe.centres.rows());
  RowVectorXd squares = RowVectorXd::Zero(means.cols());
  VectorXd rows = VectorXd::Zero(means.rows());
  for (Index k = 0; k < rows.size(); ++k) {
    if (groups[k].masses.size() == 0) continue;
    const RowMatrix shares = shares_in(groups[k].rows, probe.centres, probe.soft_widths());
    rows[k] = groups[k].effective_rows();
    means.row(k) = groups[k].masses.transpose() * shares;
    squares += rows[k] * groups[k].masses.transpose() * shares.cwiseAbs2();
  }
  const RowVectorXd mean = rows.transpose() * means / rows.sum();
  const RowVectorXd variance = (squares / rows.sum() - mean.cwiseAbs2()).array() + 0.1 / rows.sum();
  const RowVectorXd between = rows.transpose() * (means.rowwise() - mean).cwiseAbs2();
  return between.cwiseQuotient(variance).mean() /
         std::max(static_cast<double>((rows.array() > 0).count() - 1), 1.0);
}

/// Cuts a fold out of a group's sample. The rest stands for the group.
Sample hold_out(GroupSummary& group, Index fold) {
  const std::size_t dimension = group.mean.size();
  const Index count = std::ssize(group.masses) / kFolds;
  std::ranges::rotate(group.masses, group.masses.begin() + fold * count);
  std::ranges::rotate(group.sample,
                      group.sample.begin() + fold * count * static_cast<Index>(dimension));
  const Sample all = sample_of(group);
  PointCloud kept{{dimension, values_of(all.rows.bottomRows(all.masses.size() - count))},
                  values_of(all.masses.tail(all.masses.size() - count))};
  rows_in(kept.masses, 1) /= row_of(kept.masses).sum();
  GroupSummary rest(kept, SIZE_MAX);
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    if (std::isinf(group.spread_noise[axis])) rest.spread_noise[axis] = group.spread_noise[axis];
  }
  group = std::move(rest);
  return {all.rows.topRows(count), all.masses.head(count) / all.masses.head(count).sum()};
}

class Trials {
 public:
  Trials(const std::vector<GroupSummary>& groups, std::span<const Stake> stakes,
         const SmoothTarget& units, int threads)
      : stakes_(stakes) {
    // With many rows, what is worth correcting shows in one fold.
    constexpr std::size_t kManyRows = 10000;
    std::size_t rows = 0;
    for (const GroupSummary& group : groups) rows += group.masses.size();
    folds_.resize(rows < kManyRows ? kFolds : 1);
    threads_ = folds_.size() > 1 ? threads : 1;
    for_each_fold([&](Fold& fold, Index number) {
      std::vector<GroupSummary> rest = groups;
      for (GroupSummary& group : rest) fold.held.push_back(hold_out(group, number));
      fold.fitting = std::make_unique<Fitting>(std::move(rest), stakes, units, threads / threads_);
    });
  }

  bool has_rows_for(Index kinds) const { return folds_[0].fitting->has_rows_for(kinds); }

  /// The unlikeness of the held-out rows. Each form faces a mixture that was fitted to its own
  /// aligned rows, and so is keen on what it has left.
  double judge(Form form) {
    for_each_fold([&](Fold& fold, Index /*number*/) {
      const Fitting& fitting = *fold.fitting;
      if (form.bandwidth == 0 || fold.target.bandwidth == 0) fold.target = fitting.target_of(form);
      fold.target.bandwidth = form.bandwidth;
      const std::vector<SmoothMap> maps = fitting.maps_onto(fold.target);
      const Mixture probe(pooled(fitting.aligned(maps, fitting.samples()), stakes_),
                          has_rows_for(16) ? 32 : 8);
      fold.unlikeness = unlikeness(fitting.aligned(maps, fold.held), probe);
    });
    double sum = 0;
    for (const Fold& fold : folds_) sum += fold.unlikeness;
    return sum / static_cast<double>(folds_.size());
  }

 private:
  struct Fold {
    std::unique_ptr<Fitting> fitting;
    std::vector<Sample> held;
    SmoothTarget target;  ///< Of the last form.
    double unlikeness = 0;
  };

  void for_each_fold(FunctionRef<void(Fold&, Index)> work) {
    parallel_for(threads_, folds_.size(), [&](std::size_t k, std::size_t /*thread*/) {
      work(folds_[k], static_cast<Index>(k));
    });
  }

  std::span<const Stake> stakes_;
  std::vector<Fold> folds_;
  int threads_ = 1;
};

struct Choice {
  Form form;
  double unlikeness;

  void consider(const Choice& other, double gain) {
    if (other.unlikeness < gain * unlikeness) *this = other;
  }
};

Form choose_form(Trials trials, std::size_t dimension) {
  if (!trials.has_rows_for(4)) return {};
  const auto tried = [&](Form form) { return Choice{form, trials.judge(form)}; };
  Choice best = tried({});
  if (best.unlikeness < kAlike) return best.form;
  if (trials.has_rows_for(8)) {
    Choice unstretched = tried({false, 8});
    best.consider(tried({true, 8}), kClearGain);
    if (trials.has_rows_for(24)) {
      unstretched.consider(tried({false, 24}), kClearGain);
      best.consider(tried({true, 24}), kClearGain);
    }
    // In many columns a stretch changes which rows are neighbours, so it must do much better.
    best.consider(unstretched, dimension > kMostTransportAxes ? 1.5 : kClearGain);
  }
  if (best.unlikeness < kAlike || dimension > kMostTransportAxes) return best.form;
  for (const double bandwidth : {8.0, 2.0, 0.5})
    best.consider(tried({.bandwidth = bandwidth}), best.form.bandwidth > 0 ? 0.95 : kClearGain);
  return best.form;
}

}  // namespace
}  // namespace smooth

SmoothTarget fit_target(std::vector<GroupSummary> groups, std::span<const Stake> stakes,
                        const SmoothSettings& settings) {
  using namespace smooth;
  SmoothTarget target;
  pool(groups, stakes, target);
  target.most_cells = static_cast<double>(
      settings.most_cells.value_or(target.scale.size() > kMostTransportAxes ? 64 : 256));
  target.penalty = settings.penalty.value_or(0);
  // No test on held-out rows can tell unlike shares from a batch effect.
  Form form = settings.penalty
                  ? Form{.kinds = 8}
                  : choose_form({groups, stakes, target, settings.threads}, target.scale.size());
  const Fitting fitting(std::move(groups), stakes, std::move(target), settings.threads);
  if (!fitting.has_rows_for(form.kinds)) form.kinds = 0;
  target = fitting.target_of(form);
  if (target.support.empty())
    fitting.cover(fitting.aligned(fitting.maps_onto(target), fitting.samples()), target.most_cells,
                  target);
  return target;
}

SmoothMap map_onto(const SmoothTarget& target, GroupSummary group, Stake stake) {
  smooth::bring_into_units(group, target);
  return smooth::map_of(target, group, stake);
}

}  // namespace wbary
