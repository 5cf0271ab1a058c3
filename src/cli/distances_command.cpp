#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/machine.h"
#include "base/parallel.h"
#include "cli/job.h"
#include "geometry/cost.h"
#include "io/export.h"
#include "iterate/schedule.h"
#include "network/root.h"
#include "problem/space.h"

namespace wbary::cli {
namespace {

/// One rank's share of the pairs. They are dealt out in turn, so shares differ by at most one.
class PairShare {
 public:
  PairShare(Job& job, const std::vector<Measure>& measures, const Space& space)
      : job_(job), measures_(measures), space_(space), count_(measures.size()) {
    // For a distance, one order serves for both and a measure is at 0 from itself.
    const GeometryPtr& first = space.geometry(0);
    symmetric_ = !first || (first == space.geometry(count_ - 1) && first->is_distance());
    result_.costs.resize(count_ * count_);
    result_.lower_bounds.resize(count_ * count_);
    std::size_t dealt = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      for (std::size_t j = symmetric_ ? i + 1 : 0; j < count_; ++j) {
        if (static_cast<int>(dealt++ % static_cast<std::size_t>(job.comm.size())) ==
            job.comm.rank())
          pairs_.emplace_back(i, j);
      }
    }
  }

  void solve(TransportOptions options, int threads) {
    options.threads =
        std::max(1, threads / static_cast<int>(std::max<std::size_t>(pairs_.size(), 1)));
    options.observer = [](const TransportCheck& /*check*/) { return stop_was_signalled(); };
    parallel_for(threads / options.threads, pairs_.size(),
                 [&](std::size_t index, std::size_t thread) {
                   const auto [i, j] = pairs_[index];
                   TransportResult pair{Status::kInterrupted};
                   pair.cost = pair.cost_lower_bound = std::nan("");
                   if (!stop_was_signalled())
                     pair = solve_transport(space_.between(i, j), measures_[i].mass,
                                            measures_[j].mass, options);
#pragma omp critical(wbary_record_pair)
                   record(i, j, pair, thread == 0);
                 });
  }

  /// Collective. Each entry is 0 on all ranks but one, so the sums are exact.
  io::Distances combine() {
    job_.comm.sum(result_.costs);
    job_.comm.sum(result_.lower_bounds);
    job_.comm.max(worst_);
    result_.status = static_cast<Status>(worst_[0]);
    result_.reg = worst_[1];
    result_.marginal_error = worst_[2];
    result_.rounds = static_cast<std::int64_t>(worst_[3]);
    return std::move(result_);
  }

 private:
  void record(std::size_t i, std::size_t j, const TransportResult& pair, bool may_print) {
    for (const std::size_t at : {i * count_ + j, symmetric_ ? j * count_ + i : i * count_ + j}) {
      result_.costs[at] = pair.cost;
      result_.lower_bounds[at] = pair.cost_lower_bound;
    }
    const std::array figures{static_cast<double>(pair.status), pair.reg, pair.marginal_error,
                             static_cast<double>(pair.rounds)};
    for (std::size_t k = 0; k < figures.size(); ++k) worst_[k] = std::max(worst_[k], figures[k]);
    ++done_;
    if (may_print && job_.console.has_been_silent())
      job_.console.say(fmt::format("  {} of this rank's {} pairs", done_, pairs_.size()));
  }

  Job& job_;
  const std::vector<Measure>& measures_;
  const Space& space_;
  std::size_t count_;
  bool symmetric_ = false;
  std::vector<std::pair<std::size_t, std::size_t>> pairs_;
  std::size_t done_ = 0;
  io::Distances result_;
  /// The largest status, regularization, marginal error and round count.
  std::array<double, 4> worst_{static_cast<double>(Status::kConverged), 0, 0, 0};
};

}  // namespace

int run_distances(Job& job) {
  const Settings& settings = job.settings;
  const Communicator& comm = job.comm;
  TransportOptions options = transport_options_of(settings);
  io::MeasureSet set(settings.texts("inputs"), measure_options_of(settings), comm);
  check_outputs(job, set.files());
  const std::size_t count = set.size();
  const Domain matrix{{count, count}};
  for (const std::string& path : settings.texts("export")) io::require_exportable(path, matrix);

  Share all{{}, std::vector<std::size_t>(count), count};
  std::iota(all.numbers.begin(), all.numbers.end(), std::size_t{0});
  const std::vector<Measure>& measures = all.measures;
  comm.agree([&] {
    require_memory(32 * static_cast<double>(count) * static_cast<double>(count),
                   fmt::format("a matrix of {0} × {0} distances", count));
    all.measures = set.read(all.numbers);
  });
  const SpaceSettings layout = space_settings_of(settings);
  const Space space(Task::kDistances, layout, all, comm);
  job.console.say(fmt::format("read {} of {}", counted(count, "measure"), space.description()));
  for (const auto* notes : {&set.notes(), &space.notes()})
    job.console.notes(comm.is_root() ? *notes : std::vector<std::string>());

  const Stopwatch watch;
  const int fair = comm.fair_threads();
  std::optional<PairShare> share;
  comm.agree([&] {
    // Costs are comparable only at one regularization, so a default is chosen once, from one pair.
    if (!options.accuracy.reg && !options.accuracy.epsilon) {
      options.accuracy.reg =
          Schedule(options.accuracy, space.between(0, count - 1)->scale(), {}).first().reg;
    }
    share.emplace(job, measures, space)
        .solve(options, options.threads > 0 ? options.threads : fair);
  });
  io::Distances result = share->combine();
  result.solve_seconds = watch.seconds();

  std::vector<std::string> names(count);
  std::ranges::transform(measures, names.begin(), &Measure::name);
  on_root(comm, [&] {
    io::write_distances_result(settings.text("output"), provenance_of(job, names, result.reg),
                               result);
  });
  double width = 0;
  for (std::size_t k = 0; k < result.costs.size(); ++k)
    width = std::max(width, result.costs[k] - result.lower_bounds[k]);
  const std::string detail =
      fmt::format("each cost is within {:.3g} of its unregularized optimum", width);
  job.console.say(fmt::format("{} in {:.3g} s at reg {:.6g}: {}", name(result.status),
                              result.solve_seconds, result.reg, detail));
  write_extras(job, {matrix, std::move(result.costs)});
  return conclude(
      job, result.status,
      detail + (result.status == Status::kInterrupted ? ", and pairs not reached are NaN" : ""));
}

}  // namespace wbary::cli
