#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/logs.h"
#include "base/random.h"
#include "base/stopwatch.h"
#include "base/text.h"
#include "base/validate.h"
#include "geometry/cost.h"
#include "io/export.h"
#include "io/results/sealed.h"
#include "iterate/schedule.h"
#include "jobs/inputs.h"
#include "jobs/outputs.h"
#include "jobs/pair_tiles.h"
#include "network/root.h"
#include "network/rows.h"
#include "problem/cloud_statistics.h"
#include "problem/verdict.h"
#include "transport/pair_plan.h"

namespace wbary::jobs {
namespace {

std::vector<int> each_rank(const Communicator& comm) {
  std::vector<int> ranks(static_cast<std::size_t>(comm.size()));
  std::iota(ranks.begin(), ranks.end(), 0);
  return ranks;
}

std::string describe_widths(const io::PairFigures& figures) {
  return fmt::format("each cost is within {:.3g} ({:.2g}%) of its unregularized optimum",
                     figures.width, 100 * figures.relative_width);
}

/// The ranks take a few tiles each at a time, and the root puts the tiles into the result's file.
/// All calls are collective.
class Distances {
 public:
  explicit Distances(Job& job)
      : job_(job),
        comm_(job.comm),
        traits_(job.model->traits()),
        options_(pair_options_of(job)),
        interval_(job.request.checkpoint.save ? job.request.checkpoint.seconds : kInfinity),
        inputs_(job, true),
        set_(inputs_.measures()),
        layout_(space_settings_of(job.request, *job.model)),
        ranks_(comm_, each_rank(comm_)),
        first_column_(job.request.against.empty() ? 0 : inputs_.size()) {
    for (const std::string& path : job.request.output.exports)
      io::require_exportable(path, matrix());
    on_root(comm_, [&] {
      if (const Path& path = job.request.output.result)
        io::require_room_for_distances(*path, matrix().shape);
    });
    if (const Path& path = job.request.checkpoint.resume)
      keep_earlier_costs(io::earlier_run(*path, comm_), layout_);
    const int fair = comm_.fair_threads();
    if (options_.threads == 0) options_.threads = fair;
    if (layout_.standardize && layout_.points) pool_spreads();
    choose();
    survey();
  }

  Domain matrix() const { return {{inputs_.size(), set_.size() - first_column_}}; }

  /// On the root.
  const std::string& reg_origin() const { return reg_origin_; }

  io::PairFigures run() {
    const auto& [checkpoint, resume, seconds] = job_.request.checkpoint;
    on_root(comm_, [&] {
      std::vector<std::string> names;
      for (std::size_t k = 0; k < set_.size(); ++k) names.push_back(set_.name(k));
      const auto split_at = names.begin() + static_cast<std::ptrdiff_t>(inputs_.size());
      const io::Against against{
          {split_at, names.end()},
          first_column_ > 0 ? inputs_.labels_of_against() : std::vector<std::string>()};
      names.erase(split_at, names.end());
      const double reg = is_regularized() ? options_.accuracy.reg.value_or(0) : 0;
      file_.emplace(job_.destination, provenance_of(job_, std::move(names), reg, inputs_.labels()),
                    against, symmetric_, options_.divergence_reg.value_or(0), comm_.size());
      if (const Path& path = job_.request.checkpoint.resume)
        converged_ = file_->resume(*path, identity_);
    });
    if (resume) job_.console.say("resuming from " + *resume);
    earlier_seconds_ = converged_.solve_seconds;
    watch_ = since_save_ = {};
    // A pair that is cut short is dropped, so that the finished ones can be written at once.
    options_.stop_throws = true;
    job_.stopping.must_wait = true;
    const Tiling tiling(ConstValues(work_).first(inputs_.size()),
                        ConstValues(work_).subspan(first_column_), batch_size(values_), symmetric_,
                        comm_.size());
    // Each measure may bring a matrix of costs with it.
    const std::size_t held =
        comm_.size() > 1 && !job_.request.problem.cost_file ? tiling.held_at_once(values_) : 1;
    for (std::size_t first = 0; first < tiling.size(); first += held * ranks_.hosts().size()) {
      if (solve_tiles(tiling,
                      {first, std::min(tiling.size(), first + held * ranks_.hosts().size())}))
        continue;
      merge(unconverged_, {Status::kInterrupted});
      break;
    }
    merge(unconverged_, tally());
    const io::PairFigures all = worst_of(unconverged_, comm_);
    if (all.status != Status::kConverged)
      warn_unless_converged(
          job_, all.status,
          describe_widths(all) +
              (all.status == Status::kInterrupted ? ", and pairs not reached are NaN" : ""),
          all.width);
    job_.warnings.add(
        pair_warning(transport_options_of(job_.request), all.status, all.relative_width));
    job_.warnings.add(divergence_warning(job_.request.accuracy, all.status, all.divergence_gap));
    warn_of_unused(job_, plan_pair(options_).unused);
    warn_of_unused_reading(job_, inputs_.kinds(comm_));
    if (all.status != Status::kConverged && checkpoint) save();
    on_root(comm_, [&] { file_->finish(all); });
    return all;
  }

 private:
  bool is_regularized() const {
    return options_.method != TransportMethod::kExact && options_.method != TransportMethod::kAuto;
  }

  /// The root also reads measure 0, against which all others are checked.
  Share read(const std::vector<std::size_t>& numbers) {
    Share share{{}, std::vector<std::size_t>(first_own() + numbers.size()), set_.size()};
    std::ranges::copy_backward(numbers, share.numbers.end());
    comm_.agree([&] { share.measures = set_.read(share.numbers); });
    return share;
  }
  std::size_t first_own() const { return comm_.is_root() ? 1 : 0; }

  /// Calls `visit(share)` for runs of measures that cover all of them once, `batch` on each rank.
  void for_each_share(std::size_t batch, FunctionRef<void(Share&)> visit) {
    const std::size_t ranks = ranks_.hosts().size();
    for (std::size_t first = 0; first < set_.size(); first += batch * ranks) {
      const Range own =
          even_share(std::min(batch * ranks, set_.size() - first), comm_.rank(), ranks);
      std::vector<std::size_t> numbers(own.size());
      std::iota(numbers.begin(), numbers.end(), first + own.first);
      Share share = read(numbers);
      visit(share);
    }
  }

  /// Every pair must be measured in the same units.
  void pool_spreads() {
    SpaceSettings plain = layout_;
    plain.standardize = false;
    std::optional<PooledSpreads> pool;
    for_each_share(8, [&](Share& share) {
      const SpacePtr refuses_unlike_clouds = make_space(Task::kDistances, plain, share, comm_);
      const double dimension =
          comm_.max(comm_.is_root() ? static_cast<double>(share.measures[0].points.dimension) : 0);
      if (!pool) pool.emplace(set_.size(), static_cast<std::size_t>(dimension));
      for (std::size_t k = 0; k < share.numbers.size(); ++k)
        pool->add(share.numbers[k], share.measures[k]);
    });
    comm_.max(pool->figures());
    layout_.spreads = pool->spreads();
  }

  /// Costs are comparable only at one regularization, so a default is chosen once, from one pair.
  void choose() {
    Share ends = read(std::vector(first_own(), set_.size() - 1));
    const SpacePtr space = make_space(Task::kDistances, layout_, ends, comm_);
    if (space->metric() == Metric::kSquaredHaversine) identity_.insert(kOnEarth);
    std::array<double, 3> chosen{};
    on_root(comm_, [&] {
      // For a distance, one order serves for both and a measure is at 0 from itself.
      const GeometryPtr& first = space->geometry(0);
      const bool symmetric =
          !first || (first == space->geometry(1) && first->entries().is_distance());
      if (traits_.needs_own_costs && !symmetric)
        refuse(
            "{} needs one cost for all measures, which is symmetric and non-negative, with a zero "
            "diagonal",
            traits_.setting);
      const Measure& sample = ends.measures[0];
      chosen = {symmetric ? 1.0 : 0.0,
                static_cast<double>(sample.mass.size() + sample.points.coordinates.size())};
      if (!is_regularized() && !options_.debias) return;
      const Geometry::Scale scale = space->between(0, 1)->scale();
      const double highest = job_.model->reg_limits(sample.mass.size(), sample.total).highest_last;
      chosen[2] = Schedule({options_.accuracy.reg}, scale, {.limits = {highest}}).first().reg;
      reg_origin_ = origin_of_reg(chosen[2], scale, space->is_grid(), traits_);
      if (!first) reg_origin_ += ", between the first and the last cloud";
    });
    comm_.max(chosen);
    symmetric_ = chosen[0] > 0 && first_column_ == 0;
    if (options_.debias) options_.divergence_reg = chosen[2];
    values_ = static_cast<std::size_t>(chosen[1]);
    if (is_regularized() && !options_.accuracy.reg && !options_.accuracy.epsilon)
      options_.accuracy.reg = chosen[2];
  }

  /// A measure's factor in the time of its pairs. The power is fitted to exact solves of digits.
  double work_of(const Measure& measure) const {
    if (is_regularized() && !layout_.points) return 1;
    const auto bins = std::ranges::count_if(measure.mass, [](double mass) { return mass > 0; });
    return std::pow(static_cast<double>(bins + 1), 0.8);
  }

  /// Reads every measure once, so that a bad one is refused before any work, and takes digests.
  void survey() {
    const bool digest = job_.request.checkpoint.save || job_.request.checkpoint.resume;
    const std::size_t count = set_.size();
    std::vector<double> totals(count);
    std::vector<double> clipped(count);
    std::vector<double> measures(count);
    std::vector<double> costs(count);
    work_.resize(count);
    std::vector<std::string> notes;
    std::string description;
    for_each_share(8 * batch_size(values_), [&](Share& share) {
      const SpacePtr space = make_space(Task::kDistances, layout_, share, comm_);
      description = !description.empty() && layout_.points ? "points" : space->description();
      notes.insert(notes.end(), space->notes().begin(), space->notes().end());
      std::uint64_t cost = 0;
      for (std::size_t k = first_own(); k < share.numbers.size(); ++k) {
        const Measure& measure = share.measures[k];
        totals[share.numbers[k]] = measure.counted && !traits_.keeps_totals() ? 1 : measure.total;
        clipped[share.numbers[k]] = measure.clipped;
        work_[share.numbers[k]] = work_of(measure);
        if (!digest) continue;
        const GeometryPtr& geometry = space->geometry(k);
        if (k == first_own() || geometry != space->geometry(k - 1))
          cost = geometry ? geometry->fingerprint()
                          : static_cast<std::uint64_t>(space->metric()) << 11;
        const std::uint64_t values = hash_values(
            hash_values(hash_values(0, measure.mass), measure.points.coordinates), measure.ticks());
        measures[share.numbers[k]] = static_cast<double>(values >> 11);
        costs[share.numbers[k]] = static_cast<double>(cost >> 11);
      }
    });
    comm_.max(totals);
    comm_.max(clipped);
    comm_.max(work_);
    if (comm_.is_root()) {
      std::ranges::move(mass_notes(totals, clipped, !traits_.keeps_totals(),
                                   [&](std::size_t k) { return set_.name(k); }),
                        std::back_inserter(notes));
    }
    job_.console.say(fmt::format("read {} of {}", counted(count, "measure"), description));
    notes.insert(notes.begin(), set_.notes().begin(), set_.notes().end());
    job_.console.notes(notes);

    if (!digest) return;
    for (const auto& [key, digests] : {std::pair{"measures", &measures}, {"cost", &costs}}) {
      comm_.sum(*digests);
      identity_[key] = fmt::format("{:016x}", hash_values(0, *digests));
    }
    identity_["model"] =
        job_.model->identity(totals) + (layout_.standardize ? ", standardized" : "") +
        (first_column_ > 0 ? fmt::format(", {} against the rest", first_column_) : "");
    if (job_.request.problem.cost_file && !layout_.recognizes_grids) identity_.insert(kDenseMatrix);
    const Accuracy& accuracy = options_.accuracy;
    identity_["reg"] = accuracy.reg ? fmt::format("{}", *accuracy.reg) : "none";
    identity_["epsilon"] = epsilon_text(accuracy);
    identity_["tol"] = fmt::format("{}", accuracy.tol);
    for (const char* key : {"method", "steps", "block", "start", "seed"})
      identity_[key] = job_.request.given.or_default(key).text();
  }

  /// Returns false if a signal left some pairs of these tiles unsolved.
  bool solve_tiles(const Tiling& tiling, Range indices) {
    // A rank's row has the values of its tiles.
    const auto for_tiles = [&](std::size_t rank, Values row, const auto& visit) {
      for (std::size_t k = indices.first + rank; k < indices.last; k += ranks_.hosts().size()) {
        const io::Tile tile = tiling[k];
        visit(k, tile, row.first(tile.values()));
        row = row.subspan(tile.values());
      }
    };
    std::size_t count = 0;
    for (std::size_t k = indices.first + comm_.rank(); k < indices.last; k += ranks_.hosts().size())
      count += tiling[k].values();
    std::vector<double> values(count);
    const bool resumes = job_.request.checkpoint.resume.has_value();
    if (resumes) {
      deal_rows(ranks_, std::array{Values(values)},
                [&](std::size_t rank, std::size_t /*at*/, Values row) {
                  for_tiles(rank, row,
                            [&](std::size_t /*index*/, const io::Tile& tile, Values out) {
                              file_->read(tile, out);
                            });
                });
    }
    TileQueue queue(first_column_, symmetric_);
    for_tiles(comm_.rank(), values, [&](std::size_t index, const io::Tile& tile, Values own) {
      if (!resumes) io::fill_unsolved(tile, symmetric_, own);
      queue.add(index, tile, own);
    });
    const auto any_left = [&] { return comm_.max(static_cast<double>(queue.pairs_left())) > 0; };
    if (!any_left()) return true;
    Share share = read(queue.needs());
    const SpacePtr space = make_space(Task::kDistances, layout_, share, comm_);
    while (any_left()) {
      const bool stop =
          job_.watch({solved_, watch_.seconds(), converged_.reg, converged_.relative_width}) ||
          job_.stop;
      if (comm_.max(stop ? 1 : 0) > 0) return false;
      const std::size_t before = queue.pairs_left();
      std::vector<double> changes;
      comm_.agree([&] {
        changes = queue.solve(*space, share, first_own(), options_,
                              std::min(interval_, job_.watch_seconds));
      });
      solved_ += static_cast<std::int64_t>(before - queue.pairs_left());
      merge(converged_, queue.converged());
      merge(unconverged_, queue.unconverged());
      collect_rows(ranks_, std::array{Values(changes)},
                   [&](std::size_t /*rank*/, std::size_t /*at*/, Values row) {
                     for_each_change(tiling, row, [&](const io::Tile& tile, ConstValues found) {
                       file_->write(tile, found);
                     });
                   });
      if (comm_.max(comm_.is_root() && since_save_.seconds() >= interval_ ? 1 : 0) > 0) save();
      if (job_.console.has_been_silent()) {
        job_.console.say(fmt::format("  tile {} of {}, with {} left", indices.first + 1,
                                     tiling.size(), counted(queue.pairs_left(), "pair")));
      }
    }
    return true;
  }

  io::PairFigures tally() {
    converged_.solve_seconds = earlier_seconds_ + watch_.seconds();
    return worst_of(converged_, comm_);
  }

  void save() {
    const io::PairFigures converged = tally();
    on_root(comm_,
            [&] { file_->save(job_.request.checkpoint.save.value_or(""), identity_, converged); });
    since_save_ = {};
  }

  Job& job_;
  const Communicator& comm_;
  const Model::Traits& traits_;
  TransportOptions options_;
  double interval_;
  Inputs inputs_;
  MeasureSource& set_;
  SpaceSettings layout_;
  RankLayout ranks_;          ///< Each rank's tile travels as the row of an agent of that number.
  std::size_t first_column_;  ///< Its measure's number.
  bool symmetric_ = false;
  std::size_t values_ = 1;    ///< Of a measure.
  std::vector<double> work_;  ///< For each measure.
  std::string reg_origin_;
  Identity identity_;
  std::optional<io::DistancesFile> file_;
  io::PairFigures converged_, unconverged_;
  std::int64_t solved_ = 0;  ///< Pairs, on this rank.
  double earlier_seconds_ = 0;
  Stopwatch watch_, since_save_;
};

}  // namespace

int run_distances(Job& job) {
  Distances distances(job);
  const io::PairFigures result = distances.run();
  if (job.console.reports())
    job.console.say(fmt::format(
        "{} in {:.3g} s{}: {}", name(result.status), result.solve_seconds,
        result.reg > 0 ? " at " + describe_reg(job.request, result.reg, distances.reg_origin())
                       : "",
        describe_widths(result)));
  return deliver(job, result.status);
}

}  // namespace wbary::jobs
