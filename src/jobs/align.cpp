#include <algorithm>
#include <array>
#include <cmath>

#include "base/parallel.h"
#include "base/validate.h"
#include "io/results/alignment_file.h"
#include "jobs/align_columns.h"
#include "jobs/align_exports.h"
#include "jobs/align_groups.h"
#include "jobs/fit.h"
#include "jobs/outputs.h"
#include "maps/extent.h"
#include "network/host_memory.h"
#include "network/root.h"
#include "network/rows.h"
#include "problem/space/space.h"
#include "problem/weights.h"

namespace wbary::jobs {
namespace {

/// A group of fewer rows says too little about its own distribution to be moved by it.
constexpr std::size_t kFewRows = 30;

bool is_grey(const Measure& group) {
  const std::vector<double>& values = group.points.coordinates;
  if (!group.is_picture()) return false;
  for (std::size_t k = 0; k < values.size(); k += 3) {
    if (!std::isnan(values[k]) && (values[k] != values[k + 1] || values[k] != values[k + 2]))
      return false;
  }
  return true;
}

/// Only a smooth map can move a row that has a gap.
Inputs open_groups(Job& job, const std::optional<Fit>& fit) {
  job.request.reading.rules.keeps_gaps =
      fit ? io::StoredAlignment::is_smooth(fit->store()) : job.request.method.name != "exact";
  return {job, false};
}

/// All calls are collective.
class Align {
 public:
  explicit Align(Job& job)
      : job_(job),
        comm_(job.comm),
        fit_(job.request.fit ? std::optional<Fit>(job) : std::nullopt),
        exports_(job),
        inputs_(open_groups(job, fit_)),
        measures_(inputs_.measures()),
        threads_(comm_.fair_threads()) {
    if (job.request.threads > 0) threads_ = job.request.threads;
    if (!fit_ && measures_.size() < 2)
      refuse("{}: it is the only group; give several inputs, or name a column with ‹group-by›",
             measures_.name(0));
    place();
    if (fit_) comm_.agree([&] { stored_.emplace(fit_->store(), fit_->name()); });
    read();
  }

  /// Returns the exit code.
  int run() {
    const Stopwatch watch;
    recognize_groups();
    const LocalGroups groups{clouds_, layout_, result_.weights, threads_};
    const std::unique_ptr<Aligner> aligner = make_aligner(groups);
    stored_ ? take_target(*aligner) : fit_target(*aligner);
    move(*aligner);
    if (!stored_ && !aligner->has_bounds()) bound_cost(groups, result_.groups, result_.outcome);
    clouds_.clear();
    result_.target = aligner->target();
    result_.outcome.solve_seconds = comm_.max(watch.seconds());
    return write();
  }

 private:
  void for_each_group(FunctionRef<void(std::size_t slot)> work) const {
    comm_.agree([&] {
      const Cancellation scope(&job_.stop);
      const Abandonment within_solves(&job_.stop);
      parallel_for(threads_, layout_.local().size(),
                   [&](std::size_t slot, std::size_t /*thread*/) { work(slot); });
      Cancellation::check();
    });
  }

  void place() {
    std::vector<int> hosts;
    for (std::size_t k = 0; k < measures_.size(); ++k)
      hosts.push_back(measures_.holder(k).value_or(static_cast<int>(k % comm_.size())));
    layout_ = RankLayout(comm_, hosts);
  }

  bool is_grouped() const { return job_.request.reading.rules.columns.is_grouped(); }

  /// Grey pictures have one column, and not three equal ones.
  void merge_greys() {
    const bool all_grey = comm_.max(std::ranges::all_of(share_.measures, is_grey) ? 0 : 1) == 0;
    if (!all_grey || (stored_ && stored_->target().barycenter.points.dimension > 1)) return;
    for (Measure& group : share_.measures) {
      group.points = with_columns(group.points, {0});
      group.headings = {"grey"};
    }
  }

  /// Of a group that is to get a map of its own.
  void require_distribution(std::size_t slot) const {
    const PointCloud& cloud = clouds_[slot];
    const std::string& name = share_.measures[slot].name;
    if (!stored_ && cloud.masses.size() == 1)
      refuse(
          "{}: the group has one row, which would just be replaced by the mean; check its name, or "
          "leave it out with ‹select›",
          name);
    for (std::size_t axis = 0; axis < cloud.points.dimension; ++axis) {
      std::size_t row = 0;
      while (row < cloud.masses.size() &&
             (cloud.masses[row] == 0 || std::isnan(place_of(cloud.points, row)[axis])))
        ++row;
      if (row == cloud.masses.size())
        refuse("{}: its column {} has only gaps; leave that out with ‹columns›", name,
               excerpt(result_.names[axis]));
    }
  }

  void read() {
    const BarycenterSettings settings =
        barycenter_settings_of(job_.request, *job_.model, measures_.size());
    std::vector<std::string> notes;
    std::vector<double>& weights = result_.weights;
    on_root(comm_, [&] {
      weights = settings.weights && !fit_
                    ? read_weights(*settings.weights, measures_, settings.space.by_position, notes)
                    : measures_.usual_weights();
      weights.resize(measures_.size(), 1);
      normalize_measure(weights, "‹weights›");
    });
    comm_.broadcast(weights);
    share_ = {{}, layout_.local(), measures_.size(), layout_.hosts()[0]};
    comm_.agree([&] { share_.measures = measures_.read(share_.numbers); });
    result_.marks = marks_of_groups(job_, measures_, share_, layout_);
    merge_greys();
    double bytes = 0;
    std::size_t rows = 0;
    for (const Measure& group : share_.measures) {
      rows += group.points.size();
      bytes += static_cast<double>(group.points.size() * (group.points.dimension == 1
                                                              ? 140
                                                              : 24 * group.points.dimension + 40));
    }
    require_host_memory(comm_, bytes, fmt::format("aligning {} on a rank", counted(rows, "row")),
                        "use more ranks, or fit fewer rows and move the others with ‹using›");
    SpaceSettings clouds = settings.space;
    clouds.prefers_free = true;
    clouds.free_support.reset();
    const SpacePtr space = make_space(Task::kBarycenter, clouds, share_, comm_);
    result_.names = space->domain().names;
    if (!stored_) survey_columns();
    exports_.check(inputs_, share_, layout_);
    SpaceAgents taken = space->take_agents(weights);
    clouds_ = std::move(taken.clouds);
    result_.spreads = std::move(taken.spreads);
    if (fit_) {
      result_.columns = fit_->match_columns(result_.names);
      result_.names = fit_->store().read_strings("/coordinates/names");
      result_.spreads = fit_->spreads();
      for (PointCloud& cloud : clouds_)
        cloud.points = divided_by(with_columns(cloud.points, result_.columns), result_.spreads);
    }
    const std::string& description = space->description();
    job_.console.say(fmt::format("read {} of {}", counted(measures_.size(), "group"),
                                 description.substr(0, description.find(", onto"))));
    for (const std::vector<std::string>* more : {&measures_.notes(), &space->notes()})
      notes.insert(notes.end(), more->begin(), more->end());
    job_.console.notes(notes);
  }

  void survey_columns() {
    const ColumnSurvey survey(share_.measures, result_.names.size(), comm_);
    result_.ranges = survey.ranges();
    const bool are_pictures =
        comm_.max(std::ranges::any_of(share_.measures, &Measure::is_picture) ? 1 : 0) > 0;
    if (!are_pictures && job_.request.reading.rules.columns.coordinates.empty())
      survey.require_measurements(result_.names, is_grouped() && !job_.own_inputs
                                                     ? job_.request.inputs[0]
                                                     : measures_.name(0));
  }

  std::unique_ptr<Aligner> make_aligner(LocalGroups groups) {
    const JobRequest& request = job_.request;
    const std::optional<std::size_t> points = request.problem.space.free_support;
    const std::string& asked = request.method.name;
    if (asked == "exact" && request.unlike_shares && !stored_)
      request.given.reject("unbalanced", "it needs the smooth ‹method›");
    const bool is_smooth = stored_ ? stored_->target().smooth.has_value()
                                   : asked == "smooth" || request.unlike_shares ||
                                         (asked == "auto" && result_.names.size() > 1);
    if (!stored_) job_.request.set("method", is_smooth ? "smooth" : "exact");
    if (!is_smooth) return exact_aligner(groups, points.value_or(0));
    for (const char* name : {"tol", "max-rounds"})
      warn_of_unused(job_, std::array{UnusedSetting{name, "a smooth map takes no rounds"}});
    return smooth_aligner(groups, {points, request.unlike_shares, threads_});
  }

  void take_target(Aligner& aligner) {
    aligner.take(stored_->target());
    result_.amount = job_.request.amount.value_or(stored_->amount());
    result_.ranges = stored_->ranges();
    result_.outcome.status = Status::kConverged;
  }

  void fit_target(Aligner& aligner) {
    const JobRequest& request = job_.request;
    for_each_group([&](std::size_t slot) { require_distribution(slot); });
    // Rows that were moved onto half a barycenter would be of no use.
    const Hooks hooks{.on_round =
                          [&](const Progress& now) {
                            job_.console.progress(now.round, now.reg, "gain", now.disagreement);
                            return Request{job_.watch(now) || job_.stop};
                          },
                      .stop = &job_.stop,
                      .stop_throws = true};
    const BarycenterResult& found = result_.outcome =
        aligner.fit({.accuracy = request.accuracy, .threads = request.threads}, hooks);
    result_.amount = request.amount.value_or(1);
    warn_unless_converged(
        job_, found.status,
        fmt::format("the next step would gain {:.2e} of the cost", found.disagreement), 0);
  }

  /// Finds the stored maps of this rank's groups, where the fit has them.
  void recognize_groups() {
    known_.resize(clouds_.size());
    if (!stored_) return;
    const bool by_position = job_.request.problem.space.by_position && !is_grouped();
    if (by_position && measures_.size() != stored_->marks().size())
      refuse("{}: it has {}, but there are {} inputs, so ‹by-position› cannot match them",
             fit_->name(), counted(stored_->marks().size(), "group"), measures_.size());
    enum Doubt { kNone, kFew, kNamesake };
    std::vector<double> doubts(known_.size());
    std::vector<std::string> notes;
    comm_.agree([&] {
      const KnownGroups known(stored_->marks());
      const Reach reach(stored_->extents(), result_.names.size());
      for (std::size_t slot = 0; slot < known_.size(); ++slot) {
        const std::size_t k = layout_.local()[slot];
        const Recognition found =
            by_position ? Recognition{k} : known.find(result_.marks[k], measures_.labels(k));
        if (found.group) {
          const ConstValues extent = reach.extent(*found.group);
          known_[slot] = {stored_->map_of(*found.group),
                          {extent.begin(), extent.end()},
                          reach.draw_in(*found.group, clouds_[slot].points)};
          continue;
        }
        require_distribution(slot);
        notes.push_back(
            fmt::format("{}: the fit has no such group, so it was transported onto the barycenter",
                        measures_.name(k)));
        doubts[slot] = found.has_namesake                       ? kNamesake
                       : clouds_[slot].masses.size() < kFewRows ? kFew
                                                                : kNone;
      }
    });
    job_.console.notes(notes);
    doubts = layout_.gather(doubts);
    for (const auto& [doubt, text] :
         {std::pair{kFew,
                    "the fit has no such group, and it has too few rows to be aligned by itself; "
                    "check its name, or fit again without ‹using›"},
          {kNamesake,
           "it is not the fit's input of that name, so it was aligned as a new group; if the "
           "inputs are more rows of the fit's groups, add ‹by-position›"}}) {
      if (const auto first = std::ranges::find(doubts, static_cast<double>(doubt));
          first != doubts.end())
        job_.warnings.add(fmt::format(
            "{}: {}", measures_.name(static_cast<std::size_t>(first - doubts.begin())), text));
    }
  }

  void move(Aligner& aligner) {
    std::vector<std::string> notes;
    for (std::size_t slot = 0; slot < known_.size(); ++slot) {
      if (const auto rows = aligner.sampled_rows(slot); rows && !known_[slot].map)
        notes.push_back(fmt::format(
            "{}: solved for {} of its rows, and interpolated; ‹free-support› takes more",
            share_.measures[slot].name, *rows));
    }
    job_.console.notes(notes);
    result_.groups.resize(clouds_.size());
    for_each_group([&](std::size_t slot) {
      auto& [map, extent, beyond] = known_[slot];
      Points& own = clouds_[slot].points;
      // A fit has the extents of all its groups, or of none.
      if (!map && (!stored_ || !stored_->extents().empty())) extent = extent_of(own);
      AlignedGroup& group = result_.groups[slot] =
          aligner.move(slot, std::move(map), result_.amount, clouds_.size() == 1 ? threads_ : 1);
      group.extent = std::move(extent);
      for (std::size_t k = 0; k < beyond.size(); ++k) {
        group.rows.coordinates[k] += beyond[k];
        own.coordinates[k] += beyond[k];
      }
      group.rows = multiplied_by(std::move(group.rows), result_.spreads);
      keep_within(result_.ranges, own, result_.spreads, group.rows);
    });
  }

  /// The groups of one table share its rows, and any other input's follow the last one's.
  void number_rows() {
    std::vector<double> sizes(share_.measures.size());
    std::ranges::transform(share_.measures, sizes.begin(), &Measure::table_rows);
    sizes = layout_.gather(sizes);
    std::vector<std::size_t> firsts;
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      const bool shares = k > 0 && is_grouped() && measures_.holder(k) == measures_.holder(k - 1);
      firsts.push_back(shares ? firsts.back() : result_.rows);
      result_.rows = firsts.back() + static_cast<std::size_t>(sizes[k]);
    }
    for (std::size_t slot = 0; slot < share_.measures.size(); ++slot) {
      const std::vector<std::size_t>& rows = share_.measures[slot].rows;
      std::vector<double>& numbers =
          result_.row_numbers.emplace_back(result_.groups[slot].rows.size());
      for (std::size_t k = 0; k < numbers.size(); ++k)
        numbers[k] =
            static_cast<double>(firsts[share_.numbers[slot]] + (rows.empty() ? k : rows[k]));
    }
    first_rows_ = std::move(firsts);
    first_rows_.push_back(result_.rows);
    std::array<double, 1> moved{};
    for (const AlignedGroup& group : result_.groups)
      moved[0] += static_cast<double>(group.rows.size());
    comm_.sum(moved);
    if (const std::size_t left = result_.rows - static_cast<std::size_t>(moved[0]);
        left > 0 && exports_.any())
      job_.warnings.add(
          fmt::format("{} left out by ‹missing› or ‹select›: an exported table has NaN there",
                      counted(left, "row")));
  }

  int write() {
    job_.stopping.must_wait = true;
    number_rows();
    warn_of_unused_reading(job_, inputs_.kinds(comm_));
    std::vector<std::string> names;
    for (std::size_t k = 0; k < measures_.size(); ++k) names.push_back(measures_.name(k));
    io::Provenance provenance = provenance_of(job_, std::move(names), 0, inputs_.labels());
    if (fit_) provenance.method = "stored maps";
    result_.is_fitted = !fit_;
    io::write_alignment(job_.destination, provenance, result_, layout_);
    const BarycenterResult& outcome = result_.outcome;
    const std::string onto = counted(result_.target.barycenter.masses.size(), "point");
    const std::optional<SmoothTarget>& smooth = result_.target.smooth;
    job_.console.say(
        fit_ ? fmt::format("applied {} in {:.3g} s", fit_->name(), outcome.solve_seconds)
        : smooth
            ? fmt::format("fitted {} in {:.3g} s", smooth->description(), outcome.solve_seconds)
            : fmt::format("{} after {} in {:.3g} s, onto a barycenter of {}", name(outcome.status),
                          counted(static_cast<std::size_t>(outcome.rounds), "round"),
                          outcome.solve_seconds, onto));
    say_summary(job_);
    return deliver(job_, outcome.status, [&](const io::Store& stored, const std::string& path) {
      return exports_.content_of(stored, path, first_rows_);
    });
  }

  Job& job_;
  const Communicator& comm_;
  std::optional<Fit> fit_;
  AlignExports exports_;
  Inputs inputs_;
  MeasureSource& measures_;
  int threads_;
  RankLayout layout_;
  Share share_;
  std::vector<PointCloud> clouds_;
  struct Known {
    std::optional<StoredMap> map;
    std::vector<double> extent, beyond;  ///< See `Reach`.
  };
  std::vector<Known> known_;
  std::vector<std::size_t> first_rows_;
  std::optional<io::StoredAlignment> stored_;
  io::Alignment result_;
};

}  // namespace

int run_align(Job& job) { return Align(job).run(); }

}  // namespace wbary::jobs
