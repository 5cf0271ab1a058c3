#include <algorithm>
#include <array>
#include <set>

#include "base/parallel.h"
#include "base/validate.h"
#include "io/results/alignment_file.h"
#include "jobs/align_exports.h"
#include "jobs/fit.h"
#include "jobs/outputs.h"
#include "network/host_memory.h"
#include "network/root.h"
#include "network/rows.h"
#include "problem/space/space.h"
#include "problem/weights.h"

namespace wbary::jobs {
namespace {

/// A group of fewer rows says too little about its own distribution to be moved by it.
constexpr std::size_t kFewRows = 30;

/// All calls are collective.
class Align {
 public:
  explicit Align(Job& job)
      : job_(job),
        comm_(job.comm),
        fit_(job.request.fit ? std::optional<Fit>(job) : std::nullopt),
        exports_(job),
        inputs_(job, false),
        measures_(inputs_.measures()),
        threads_(comm_.fair_threads()) {
    if (job.request.threads > 0) threads_ = job.request.threads;
    if (!fit_ && measures_.size() < 2)
      refuse("{}: it is the only group; give several inputs, or name a column with ‹group-by›",
             measures_.name(0));
    place();
    name_groups();
    read();
    exports_.check(inputs_, share_, layout_);
  }

  /// Returns the exit code.
  int run() {
    const Stopwatch watch;
    const std::size_t most_knots =
        std::max(kMostKnots, job_.request.problem.space.free_support.value_or(0));
    std::vector<std::optional<RowGroup>> merged(clouds_.size());
    for_each_group([&](std::size_t slot) {
      merged[slot].emplace(std::exchange(clouds_[slot], {}), most_knots);
    });
    std::vector<RowGroup> groups;
    for (std::optional<RowGroup>& group : merged) {
      if (group) groups.push_back(std::move(*group));
    }
    fit_ ? take_barycenter(*fit_) : solve_barycenter(groups);
    move(groups);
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

  /// A file goes by its name without the folder, if that tells the groups apart.
  void name_groups() {
    for (const std::size_t choice : {1, 0}) {
      result_.keys.clear();
      for (std::size_t k = 0; k < measures_.size(); ++k) {
        const std::vector<std::string> labels = measures_.labels(k);
        result_.keys.push_back(labels.empty() ? measures_.name(k)
                                              : labels[std::min(choice, labels.size() - 1)]);
      }
      for (std::size_t k = 0; k < measures_.size() && !job_.own_inputs; ++k) {
        if (measures_.labels(k).empty()) result_.keys[k] = std::to_string(k);
      }
      if (std::set(result_.keys.begin(), result_.keys.end()).size() == measures_.size()) return;
    }
    if (is_grouped() && job_.own_inputs)
      refuse("two ranks have rows of one group; under ‹group-by› each group must be on one rank");
  }

  bool is_grouped() const { return !job_.request.reading.rules.columns.group.empty(); }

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
    double bytes = 0;
    std::size_t rows = 0;
    for (const Measure& group : share_.measures) {
      rows += group.points.size();
      bytes += static_cast<double>(group.points.size() * (group.points.dimension == 1
                                                              ? 110
                                                              : 24 * group.points.dimension + 40));
    }
    require_host_memory(comm_, bytes, fmt::format("aligning {} on a rank", counted(rows, "row")),
                        "use more ranks, or fit fewer rows and move the others with ‹using›");
    SpaceSettings clouds = settings.space;
    clouds.prefers_free = true;
    clouds.free_support.reset();
    const SpacePtr space = make_space(Task::kBarycenter, clouds, share_, comm_);
    SpaceAgents taken = space->take_agents(weights);
    clouds_ = std::move(taken.clouds);
    result_.spreads = std::move(taken.spreads);
    result_.names = space->domain().names;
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

  void take_barycenter(const Fit& fit) {
    comm_.agree([&] { stored_.emplace(fit.store(), fit.name()); });
    result_.amount = job_.request.amount.value_or(stored_ ? stored_->amount() : 1);
    result_.outcome.status = Status::kConverged;
    if (stored_) result_.barycenter = stored_->barycenter();
  }

  void solve_barycenter(std::span<const RowGroup> groups) {
    const JobRequest& request = job_.request;
    // Rows that were moved onto half a barycenter would be of no use.
    const Hooks hooks{.on_round =
                          [&](const Progress& now) {
                            job_.console.progress(now.round, now.reg, "gain", now.disagreement);
                            return Request{job_.watch(now) || job_.stop};
                          },
                      .stop = &job_.stop,
                      .stop_throws = true};
    BarycenterResult& found = result_.outcome = barycenter_of_groups(
        groups, result_.weights, request.problem.space.free_support.value_or(0), layout_,
        {.accuracy = request.accuracy, .threads = request.threads}, hooks);
    result_.barycenter = {std::move(found.support), std::move(found.barycenter)};
    comm_.broadcast(result_.barycenter.points.coordinates, first_weighted_host());
    comm_.broadcast(result_.barycenter.masses, first_weighted_host());
    result_.amount = request.amount.value_or(1);
    warn_unless_converged(
        job_, found.status,
        fmt::format("the next step would gain {:.2e} of the cost", found.disagreement), 0);
  }

  int first_weighted_host() const {
    const std::vector<double>& weights = result_.weights;
    return layout_
        .hosts()[std::ranges::find_if(weights, [](double w) { return w > 0; }) - weights.begin()];
  }

  void move(std::span<const RowGroup> groups) {
    std::vector<std::optional<GroupMap>> known(groups.size());
    std::vector<std::string> notes;
    std::vector<double> are_few(groups.size());
    comm_.agree([&] {
      for (std::size_t slot = 0; slot < groups.size(); ++slot) {
        const std::size_t k = layout_.local()[slot];
        if (stored_) known[slot] = stored_->map_of(result_.keys[k], measures_.labels(k));
        if (stored_ && !known[slot]) {
          notes.push_back(fmt::format(
              "{}: the fit has no such group, so it was transported onto the barycenter",
              measures_.name(k)));
          are_few[slot] = groups[slot].places.size() < kFewRows ? 1 : 0;
        }
        if (groups[slot].sample && !known[slot])
          notes.push_back(fmt::format(
              "{}: solved for {} of its rows, and interpolated; ‹free-support› takes more",
              measures_.name(k), groups[slot].knots().masses.size()));
      }
    });
    job_.console.notes(notes);
    are_few = layout_.gather(are_few);
    if (const auto few = std::ranges::find(are_few, 1); few != are_few.end())
      job_.warnings.add(
          fmt::format("{}: the fit has no such group, and it has too few rows to be aligned by "
                      "itself; check its name, or fit again without ‹using›",
                      measures_.name(static_cast<std::size_t>(few - are_few.begin()))));
    result_.groups.resize(groups.size());
    for_each_group([&](std::size_t slot) {
      result_.groups[slot] = align_group(groups[slot], result_.barycenter, std::move(known[slot]),
                                         result_.amount, groups.size() == 1 ? threads_ : 1);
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
      job_.warnings.add(fmt::format(
          "{} left out by ‹missing› or ‹select›: an exported table keeps the old values there",
          counted(left, "row")));
  }

  int write() {
    job_.stopping.must_wait = true;
    number_rows();
    warn_of_unused_reading(job_, inputs_.kinds(comm_));
    std::vector<std::string> names;
    for (std::size_t k = 0; k < measures_.size(); ++k) names.push_back(measures_.name(k));
    io::Provenance provenance = provenance_of(job_, std::move(names), 0, inputs_.labels());
    provenance.method = fit_ ? "stored maps" : "exact";
    result_.is_fitted = !fit_;
    io::write_alignment(job_.destination, provenance, result_, layout_);
    const BarycenterResult& outcome = result_.outcome;
    job_.console.say(
        fit_ ? fmt::format("applied {} in {:.3g} s", fit_->name(), outcome.solve_seconds)
             : fmt::format("{} after {} in {:.3g} s, onto a barycenter of {}", name(outcome.status),
                           counted(static_cast<std::size_t>(outcome.rounds), "round"),
                           outcome.solve_seconds,
                           counted(result_.barycenter.masses.size(), "point")));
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
  std::vector<std::size_t> first_rows_;
  std::optional<io::StoredAlignment> stored_;
  io::Alignment result_;
};

}  // namespace

int run_align(Job& job) { return Align(job).run(); }

}  // namespace wbary::jobs
