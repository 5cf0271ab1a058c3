#include <algorithm>
#include <set>

#include "barycenter/line/on_line.h"
#include "barycenter/solvable_costs.h"
#include "base/abandon.h"
#include "base/random.h"
#include "clustering/twins.h"
#include "io/hdf5/coordinates.h"
#include "io/results/cluster_file.h"
#include "io/results/cluster_views.h"
#include "io/results/sealed.h"
#include "iterate/schedule.h"
#include "jobs/fit.h"
#include "jobs/inputs.h"
#include "jobs/outputs.h"
#include "network/root.h"
#include "problem/match.h"
#include "problem/verdict.h"

namespace wbary::jobs {
namespace {

/// Of a centre of clouds, unless more are asked for.
constexpr std::size_t kMostCentrePoints = 500;

/// All calls are collective.
class KMeans {
 public:
  explicit KMeans(Job& job)
      : job_(job),
        comm_(job.comm),
        fit_(job.request.fit ? std::optional<Fit>(job) : std::nullopt),
        inputs_(job, false) {
    const JobRequest& request = job.request;
    if (!fit_ && request.clusters == 0)
      refuse("kmeans needs the number of clusters; add ‹clusters› K");
    if (!fit_ && request.clusters > inputs_.size())
      request.given.reject("clusters",
                           fmt::format("there {} only {}", inputs_.size() == 1 ? "is" : "are",
                                       counted(inputs_.size(), "measure")));
    assemble();
    options_.accuracy = {request.accuracy.reg, {}, request.accuracy.tol};
    const int fair = comm_.fair_threads();
    options_.threads = request.threads > 0 ? request.threads : fair;
    count_ = clusters_ = request.clusters;
    if (fit_) take_fit(*fit_);
    for (const std::string& path : request.output.exports)
      io::require_cluster_export(path, assembly_.domain);
    const std::string digest = digest_of_measures();
    if (!fit_) count_distinct();
    make_centres();
    centres_->set_allowed(assembly_.problem.allowed);
    identity_ = {{"model", "kmeans"},
                 {"measures", digest},
                 {"cost", about_.cost},
                 {"clusters", std::to_string(request.clusters)},
                 {"points", to_text(assembly_.domain.shape)},
                 {"reg", fmt::format("{}", centres_->reg())},
                 {"seed", std::to_string(request.seed)}};
    if (assembly_.metric == Metric::kSquaredHaversine) identity_.insert(kOnEarth);
    if (!assembly_.problem.allowed.empty())
      identity_[kMaskKey] = wbary::digest(assembly_.problem.allowed);
  }

  /// Returns the exit code.
  int run() {
    KMeansResult result = fit_ ? label_by(*centres_, std::move(stored_)) : solve();
    if (!result.have_solves_converged) {
      job_.warnings.add(
          "not converged: a barycenter or a pair ran out of rounds; raise ‹tol› or ‹reg›",
          Warning::Kind::kConvergence);
    } else if (const std::vector<Progress>& history = result.clustering.history;
               result.status != Status::kConverged) {
      warn_unless_converged(job_, result.status,
                            fmt::format("the last round changed {:.3g}% of the labels",
                                        history.empty() ? 100 : 100 * history.back().disagreement),
                            0);
    }
    job_.stopping.must_wait = true;
    warn_of_unused_reading(job_, inputs_.kinds(comm_));
    std::vector<std::string> names;
    for (std::size_t k = 0; k < inputs_.size(); ++k) names.push_back(inputs_.measures().name(k));
    io::Provenance provenance =
        provenance_of(job_, std::move(names), fit_ ? 0 : centres_->reg(), inputs_.labels());
    provenance.method = fit_ ? "stored centres" : "lloyd";
    about_.reg = centres_->reg();
    on_root(comm_,
            [&] { io::write_clusters(job_.destination, provenance, result, assembly_, about_); });
    job_.console.say(
        fit_ ? fmt::format("applied {} in {:.3g} s", fit_->name(), result.solve_seconds)
             : fmt::format("{} after {} in {:.3g} s{}", name(result.status),
                           counted(result.clustering.history.size(), "round"), result.solve_seconds,
                           about_.reg > 0
                               ? " at " + describe_reg(job_.request, about_.reg, reg_origin_)
                               : ""));
    say_summary(job_);
    return deliver(job_, result.status);
  }

 private:
  void assemble() {
    JobRequest& request = job_.request;
    MeasureSource& measures = inputs_.measures();
    BarycenterSettings settings{
        space_settings_of(request, *job_.model),
        ArraySource{"the weights",
                    [count = measures.size()] {
                      return array_in_memory({"the weights", {count}}, std::vector(count, 1.0));
                    }},
        {},
        Split::kNever};
    SpaceSettings& space = settings.space;
    if (space.points) {
      for (const char* name : {"cost", "support", "spacing"}) {
        const auto* metric = std::get_if<Metric>(&space.cost);
        const bool is_mean =
            name == std::string("cost") && metric != nullptr && is_squared(*metric);
        if (request.given.is_chosen(name) && !is_mean)
          request.given.reject(
              name, "the centres of clouds have a free support, under the squared distance");
      }
      space.prefers_free = true;
    }
    if (const Path& path = request.checkpoint.resume)
      keep_earlier_places(io::earlier_run(*path, comm_), space);
    comm_.agree([&] {
      if (fit_ && !space.points && fit_->store().has(io::axis_path(0)) &&
          !fit_->store().has(io::axis_path(1)))
        space.axis = fit_->store().read(io::axis_path(0));
    });
    assembly_ = assemble_barycenter(settings, measures, comm_);
    assembly_.tones.inverted = request.reading.rules.invert;
    if (space.points && !space.free_support)
      assembly_.domain.shape[0] = std::min(assembly_.domain.shape[0], kMostCentrePoints);
    const std::string& description = assembly_.description;
    job_.console.say(fmt::format("read {} of {}", counted(measures.size(), "measure"),
                                 description.substr(0, description.find(", onto a free"))));
    job_.console.notes(assembly_.notes);
    for (const std::string& note : mass_notes(assembly_.totals, assembly_.clipped, false,
                                              [&](std::size_t k) { return measures.name(k); }))
      job_.console.note(note);
    about_.cost = metric_name(assembly_.metric.value_or(Metric()));
    if (request.problem.cost_file || request.problem.mesh_file) {
      const std::vector<Agent>& agents = assembly_.problem.agents;
      about_.cost = fmt::format(
          "matrix {}", comm_.max(agents.empty() ? 0 : storable(agents[0].geometry->fingerprint())));
    }
    if (assembly_.own_units) about_.cost += ", in the axis's units";
    if (space.periodic) about_.cost += ", periodic " + request.given.or_default("periodic").text();
  }

  void take_fit(const Fit& fit) {
    comm_.agree([&] {
      const io::StoredClusters stored = io::read_clusters(fit.store(), fit.name());
      Domain& domain = assembly_.domain;
      if (stored.domain.free != domain.free)
        refuse("{}: its centres are {}, but the inputs are not", fit.name(),
               stored.domain.free ? "clouds" : "histograms");
      if (domain.free && (stored.domain.globe || domain.globe)) {
        if (stored.about.cost != about_.cost)
          refuse("{}: its centres have other costs than the inputs", fit.name());
        domain = stored.domain;
      } else if (domain.free) {
        const std::vector<std::size_t> columns = fit.match_columns(domain.names);
        assembly_.spreads = fit.spreads();
        for (PointCloud& cloud : assembly_.clouds)
          cloud.points = divided_by(with_columns(cloud.points, columns), assembly_.spreads);
        domain = stored.domain;
      } else if (stored.domain.shape != domain.shape) {
        refuse("{}: its centres have shape {}, but the inputs have {}", fit.name(),
               to_text(stored.domain.shape), to_text(domain.shape));
      } else if (stored.about.cost != about_.cost) {
        refuse("{}: its centres have other costs than the inputs", fit.name());
      } else if (!job_.request.problem.space.by_position) {
        const Measure centres{
            .name = fit.name(), .shape = domain.shape, .orientation = stored.domain.orientation};
        require_same_place(centres, assembly_.layout, !job_.request.reading.rules.resize.empty());
        if (!stored.has_bins_of(domain))
          refuse_unmatched(fit.name() +
                           ": its centres have other coordinates or names than the inputs");
      }
      stored_ = stored.centres;
      count_ = stored_.size();
      options_.accuracy.reg = stored.about.reg > 0 ? std::optional(stored.about.reg) : std::nullopt;
    });
  }

  std::string digest_of_measures() const {
    const CheckpointRequest& checkpoint = job_.request.checkpoint;
    if (!checkpoint.save && !checkpoint.resume) return "";
    std::vector<double> hashes;
    std::map<const Geometry*, std::uint64_t> prints;
    for (const auto& [measure, geometry] : assembly_.problem.agents) {
      if (!prints.contains(geometry.get())) prints[geometry.get()] = geometry->fingerprint();
      hashes.push_back(storable(hash_values(prints[geometry.get()], measure)));
    }
    for (const auto& [points, masses] : assembly_.clouds)
      hashes.push_back(storable(hash_values(hash_values(0, masses), points.coordinates)));
    return digest(assembly_.rank_layout.gather(hashes));
  }

  void count_distinct() {
    twins_ = first_twins(assembly_.problem.agents, assembly_.clouds, assembly_.rank_layout);
    const std::size_t distinct = std::set(twins_.begin(), twins_.end()).size();
    if (distinct >= count_) return;
    job_.warnings.add(
        fmt::format("‹clusters› is {}, but the inputs are copies of only {}, so there are no more "
                    "clusters than that",
                    count_, counted(distinct, "measure")));
    clusters_ = distinct;
  }

  void make_centres() {
    const RankLayout& layout = assembly_.rank_layout;
    const Hooks hooks{.stop = &job_.stop, .stop_throws = true};
    const Domain& domain = assembly_.domain;
    if (domain.free) {
      if (std::exchange(options_.accuracy.reg, std::nullopt))
        job_.warnings.add("‹reg› has no effect: clouds are clustered by exact costs",
                          Warning::Kind::kUnused);
      centres_ = free_centres(std::move(assembly_.clouds), assembly_.metric.value_or(Metric()),
                              domain.shape[0], count_, layout, options_, hooks);
      return;
    }
    std::vector<Agent>& agents = assembly_.problem.agents;
    if (!options_.accuracy.reg && size_of(domain.shape) > kLongLine && domain.axes.size() < 2) {
      if (std::optional<LineProblem> line = common_line(agents, layout)) {
        set_line_measures(*line, agents, options_.threads, comm_);
        centres_ =
            line_centres(std::move(agents), std::move(*line), count_, layout, options_, hooks);
        return;
      }
    }
    std::vector<GeometryPtr> geometries(agents.size());
    std::ranges::transform(agents, geometries.begin(), &Agent::geometry);
    const Geometry::Scale scale = common_scale(geometries, comm_);
    if (scale.forbidden_cost > 0)
      job_.request.given.reject(job_.request.problem.mesh_file ? "mesh" : "cost",
                                "it forbids moves, so a measure might reach no centre");
    const double reg = Schedule(options_.accuracy, scale, {.sharp = true}).first().reg;
    options_.accuracy.reg = reg;
    reg_origin_ = origin_of_reg(reg, scale, assembly_.is_grid, job_.model->traits());
    comm_.agree([&] {
      centres_ = regularized_centres(std::move(agents), count_, layout, options_, hooks);
    });
  }

  KMeansResult solve() {
    const JobRequest& request = job_.request;
    const CheckpointRequest& checkpoint = request.checkpoint;
    Clustering start;
    if (checkpoint.resume) {
      start = io::load_clustering(*checkpoint.resume, identity_, comm_);
      job_.console.say(
          fmt::format("resuming from {} at round {}", *checkpoint.resume, start.history.size()));
    }
    Stopwatch since_save;
    std::optional<Clustering> unsaved;  // As of the last whole round.
    const auto save = [&](const Clustering& now) {
      if (checkpoint.save)
        on_root(comm_, [&] { io::save_clustering(checkpoint.save.value_or(""), identity_, now); });
      job_.stopping.must_wait = false;
      since_save = {};
    };
    const auto on_round = [&](const Clustering& now) {
      const Progress& last = now.history.back();
      if (last.round <= 3 || job_.console.has_been_silent(1))
        job_.console.say(fmt::format(
            "  round {:>4}  {:7.2f} s  objective {:<14.9g} {:.3g}% of the labels changed",
            last.round, last.seconds, now.objectives.back(), 100 * last.disagreement));
      if (checkpoint.save) {
        unsaved = now;
        job_.stopping.must_wait = true;
        if (comm_.max(since_save.seconds()) >= checkpoint.seconds) save(now);
      }
      return job_.watch(last) || job_.stop;
    };
    KMeansResult result;
    try {
      result =
          solve_kmeans(*centres_,
                       {clusters_, request.accuracy.tol, request.accuracy.max_rounds.value_or(0),
                        request.seed, on_round, twins_},
                       std::move(start));
    } catch (const Stopped&) {
      if (unsaved) save(*unsaved);
      throw;
    }
    if (result.status != Status::kConverged) save(result.clustering);
    return result;
  }

  Job& job_;
  const Communicator& comm_;
  std::optional<Fit> fit_;
  Inputs inputs_;
  Assembly assembly_;
  BarycenterOptions options_;
  std::size_t count_ = 0;     ///< Of the centres that there is room for.
  std::size_t clusters_ = 0;  ///< Fewer, if too few measures differ.
  std::vector<std::size_t> twins_;
  std::vector<std::vector<double>> stored_;
  io::ClusterCosts about_;
  std::string reg_origin_;
  Identity identity_;
  std::unique_ptr<Centres> centres_;
};

}  // namespace

int run_kmeans(Job& job) { return KMeans(job).run(); }

}  // namespace wbary::jobs
