#include <algorithm>
#include <cmath>
#include <utility>

#include "barycenter/line/line_problem.h"
#include "barycenter/line/on_line.h"
#include "barycenter/solvable_costs.h"
#include "base/machine.h"
#include "base/status.h"
#include "base/text.h"
#include "base/vector_ops.h"
#include "io/export.h"
#include "io/results/checkpoint.h"
#include "io/results/sealed.h"
#include "jobs/embedder.h"
#include "jobs/inputs.h"
#include "jobs/outputs.h"
#include "network/topology.h"
#include "problem/cloud_statistics.h"
#include "problem/verdict.h"

namespace wbary::jobs {
namespace {

/// What is left to wbary was chosen when the run began, perhaps by a release with other defaults.
void keep_earlier_choices(JobRequest& request, const std::string& path, io::Identity then) {
  const bool many =
      parse_integer(then["agents"]) > static_cast<std::int64_t>(kMostAgentsForComplete);
  if (request.network.graph == "auto" && many && then["graph"] != "tree") {
    request.set("graph", std::string(kSparseTopology), path + ": graph");
    if (!request.network.gossip) request.set("gossip", "auto", path + ": gossip");
  }
  constexpr std::string_view kFree = "free support of ";
  if (const std::string& model = then["model"];
      model.starts_with(kFree) && !request.problem.space.free_support &&
      request.reading.rules.points && parse_integer(model.substr(kFree.size())))
    request.set("free-support", model.substr(kFree.size()), path + ": model");
  if (!request.accuracy.reg && !request.accuracy.epsilon && parse_real(then["reg"]))
    request.set("reg", then["reg"], path + ": reg");
  if (request.method.steps == Steps::kAuto &&
      then.try_emplace("steps", "scaled").first->second == "scaled")
    request.set("steps", "scaled", path + ": steps");
}

/// Collective.
std::optional<io::EarlierRun> take_up_earlier_run(Job& job) {
  const Path path = job.request.checkpoint.resume;
  if (!path) return std::nullopt;
  io::EarlierRun earlier = io::earlier_run(*path, job.comm);
  const SeriesSettings& series = job.request.series;
  const auto stored = earlier.identity.find("series");
  const std::string then =
      stored == earlier.identity.end() ? SeriesSettings().name() : stored->second;
  if (then != series.name())
    refuse("{}: the checkpoint is from a different run: it was of {}, and this is of {}", *path,
           then, series.name());
  // Each solve of a series makes its own choices.
  if (series.is_single()) keep_earlier_choices(job.request, *path, earlier.identity);
  return earlier;
}

/// Whether clouds of many axes get a free support unless they are told otherwise.
bool may_be_free(const Job& job, const BarycenterOptions& options,
                 std::optional<io::EarlierRun> earlier) {
  return (!earlier || earlier->identity["model"].starts_with("free")) &&
         job.model->traits().is_free_by_default && options.method == BarycenterMethod::kApdgcd &&
         options.steps == Steps::kAuto &&
         are_compatible(
             features_of(options, moves_blocks(options.block)).add(Feature::kFreeSupport));
}

/// Whether nothing asks for the regularized rounds, or for what only they give.
bool may_match_quantiles(const Job& job) {
  const GivenSettings& given = job.request.given;
  constexpr std::array kAboutRounds{"method",       "reg",      "epsilon",     "block",
                                    "steps",        "start",    "check-every", "gossip",
                                    "link-failure", "compress", "checkpoint",  "resume"};
  return job.model->traits().is_plain && !job.request.detail.estimates &&
         !job.request.detail.duals && std::ranges::none_of(kAboutRounds, [&](const char* name) {
           return given.is_chosen(name);
         });
}

/// Chooses the quantiles for a long line, if it may. Returns the size of the costs, for which a
/// line needs none of them. Collective.
Geometry::Scale choose_method(const Job& job, const Assembly& assembly,
                              BarycenterOptions& options) {
  const std::vector<Agent>& agents = assembly.problem.agents;
  const bool is_long =
      size_of(assembly.domain.shape) > kLongLine && assembly.domain.axes.size() < 2;
  if (!assembly.domain.free &&
      (is_line_method(options.method) || (is_long && may_match_quantiles(job)))) {
    const std::optional<LineProblem> line = common_line(agents, assembly.rank_layout);
    if (!line && is_line_method(options.method)) return {};
    if (line) {
      if (!is_line_method(options.method)) options.method = BarycenterMethod::kQuantiles;
      const double power = line->squared ? 2 : 1;
      const double span = line->points.places.back() - line->points.places[0];
      return {0, std::pow(span, power), std::pow(span, power),
              std::pow(span / static_cast<double>(line->points.size()), power)};
    }
  }
  std::vector<GeometryPtr> geometries(agents.size());
  std::ranges::transform(agents, geometries.begin(), &Agent::geometry);
  return common_scale(geometries, job.comm);
}

/// The `marks` are added to the solver's own identity.
SeriesHooks hooks_of(Job& job, Series& series, const io::Identity& marks, Stopwatch& since_save) {
  const CheckpointRequest& checkpoint = job.request.checkpoint;
  const RankLayout& rank_layout = series.assembly().rank_layout;
  SeriesHooks hooks{{.stop = &job.stop, .stop_throws = job.stop_throws}};
  // The root's clock decides, so that ranks never ask for two saves in a row.
  const auto is_due = [&] {
    return checkpoint.save && job.comm.is_root() && since_save.seconds() >= checkpoint.seconds;
  };
  hooks.wants_save = is_due;
  hooks.solve.on_round = [&, is_due](const Progress& progress) {
    if (checkpoint.save && !job.stop) job.stopping.must_wait = true;
    job.console.progress(progress.round, progress.reg, "disagreement about", progress.disagreement);
    return Request{job.watch(progress) || job.stop, is_due()};
  };
  hooks.on_frame_round = [&](const Progress& progress) {
    if (job.console.has_been_silent()) job.console.say("  still solving the frames");
    return Request{job.watch(progress)};
  };
  if (checkpoint.save) {
    hooks.solve.save = [&, path = *checkpoint.save](Snapshot snapshot) {
      snapshot.identity.insert(marks.begin(), marks.end());
      io::save_checkpoint(path, snapshot, rank_layout, series.record());
      job.stopping.must_wait = false;
      since_save = {};
    };
  }
  if (checkpoint.resume) {
    hooks.solve.restore = [&, path = *checkpoint.resume](Snapshot& snapshot) {
      snapshot.identity.insert(marks.begin(), marks.end());
      snapshot.defaults.insert(io::kDenseMatrix);
      io::load_checkpoint(path, snapshot, rank_layout);
      job.console.say(
          fmt::format("resuming from {} at round {}", path, snapshot.scalars.at("rounds")));
    };
    hooks.restore = [&, path = *checkpoint.resume](SeriesRecord& record, std::size_t width) {
      io::load_series(path, record, rank_layout, width);
      job.console.say(fmt::format("{} holds {} and {} that are finished", path,
                                  counted(record.solves.size(), "barycenter"),
                                  counted(record.frame_factors.size(), "frame")));
    };
  }
  return hooks;
}

void report(Job& job, BarycenterMethod method, const BarycenterResult& result, const Domain& domain,
            const std::string& reg_origin) {
  Console& console = job.console;
  const Diagnosis& diagnosis = result.diagnosis;
  const std::string outcome =
      fmt::format("{} after {} in {:.3g} s", name(result.status),
                  counted(static_cast<std::size_t>(result.rounds), "round"), result.solve_seconds);
  if (is_line_method(method)) {
    console.say(fmt::format("{}, by matching quantiles{}", outcome,
                            method == BarycenterMethod::kExact ? " exactly" : ""));
  } else if (result.support.size() == 0) {
    console.say(fmt::format("{} at {}: disagreement {:.2e}", outcome,
                            describe_reg(job.request, result.reg, reg_origin),
                            result.disagreement));
  } else {
    console.say(fmt::format("{}{}: the next step would gain {:.2e} of the cost", outcome,
                            result.status == Status::kConverged ? " to a local optimum" : "",
                            result.disagreement));
  }
  console.say(describe_bounds(result.cost_lower_bound, result.cost));
  console.say(fmt::format(
      "time: {:.3g} s in gradients, {:.3g} s in exchange, {:.3g} s waiting ({}, {} a rank)",
      diagnosis.gradient_seconds, diagnosis.exchange_seconds, diagnosis.waiting_seconds,
      vec::instruction_set(), counted(static_cast<std::size_t>(diagnosis.threads), "thread")));
  console.say(fmt::format(
      "network: {} sent, {} a round, spectral gap {:.3g}", format_bytes(result.bytes_sent),
      counted(static_cast<std::size_t>(diagnosis.gossip), "exchange"), diagnosis.spectral_gap));
  if (domain.names.empty()) return;
  const AxisMoments moments = moments_of(domain, result.barycenter);
  console.say(describe_coordinates(domain.names, moments.means, moments.spreads));
}

void warn_of_bottlenecks(Job& job, const Diagnosis& diagnosis, const Numbering& numbering,
                         const MeasureSource& measures) {
  // Rounds grow as 1 / √gap, and K exchanges multiply the gap by about K².
  const double gain = static_cast<double>(diagnosis.gossip) * diagnosis.gossip;
  if (diagnosis.even_spectral_gap * gain < 0.02) {
    job.warnings.add(
        "the topology is the bottleneck; ‹graph› auto or ‹gossip› auto would need fewer "
        "rounds");
  }
  if (diagnosis.spectral_gap < diagnosis.even_spectral_gap / 4) {
    const std::size_t lightest = std::ranges::min(
        numbering.measures, {}, [&](std::size_t k) { return numbering.weights[k]; });
    job.warnings.add(
        fmt::format("a light agent is a bottleneck: equal weights would give a spectral "
                    "gap of {:.3g}; the lightest is {}; ‹graph› complete has no bottleneck",
                    diagnosis.even_spectral_gap, measures.name(lightest)));
  }
}

void describe_ranks(Job& job, const Graph& graph, const RankLayout& rank_layout) {
  const auto ranks = static_cast<std::size_t>(job.comm.size());
  std::size_t busy = 0;
  for (std::size_t agent = 0; agent < graph.size(); ++agent) busy += rank_layout.ranks_of(agent);
  if (ranks > busy) {
    job.console.note(fmt::format(
        "{} will idle, since there are only {}{}", counted(ranks - busy, "spare rank"),
        counted(graph.size(), "agent"),
        job.request.network.split == Split::kAuto ? " and splitting them further would not pay"
                                                  : ""));
  }
  if (!job.console.reports()) return;
  job.console.say(fmt::format("{}{} {}, graph {} with {}", counted(graph.size(), "agent"),
                              rank_layout.is_split() ? " split over" : " on",
                              counted(ranks, "rank"), job.request.network.graph,
                              counted(graph.edge_count(), graph.is_directed() ? "arc" : "edge")));
}

/// Collective.
void warn_of_result(Job& job, const Accuracy& asked, const BarycenterResult& result,
                    const Assembly& assembly, const Geometry::Scale& scale) {
  if (assembly.domain.free) return;
  if (!assembly.cores.empty())
    job.warnings.add(grid_warning(assembly.domain, assembly.cores, assembly.spreads, result.reg));
  const Model::Traits& traits = job.model->traits();
  const SolvedBarycenter solved{
      asked, result, scale,
      traits.keeps_totals() ? vec::dot(assembly.numbering.weights, assembly.totals) : 1,
      assembly.rank_layout.agent_ranks()->total(vec::sum(result.barycenter))};
  job.warnings.add(barycenter_warning(solved, traits));
  job.model->warn(solved, job.warnings);
}

}  // namespace

int run_barycenter(Job& job) {
  const JobRequest& request = job.request;
  const Communicator& comm = job.comm;
  const Accuracy asked = request.accuracy;
  const std::optional<io::EarlierRun> earlier = take_up_earlier_run(job);
  BarycenterOptions options = barycenter_options_of(request);
  Inputs inputs(job, request.series.frames.has_value());
  MeasureSource& measures = inputs.measures();
  BarycenterSettings layout = barycenter_settings_of(request, *job.model, measures.size());
  layout.space.may_be_free = may_be_free(job, options, earlier);
  layout.space.recognizes_grids = !earlier || earlier->recognized_grids();
  io::Identity marks;
  if (request.problem.cost_file && !layout.space.recognizes_grids) marks.insert(io::kDenseMatrix);
  Series series(request.series, std::move(layout), measures, comm);
  Assembly& assembly = series.assembly();
  assembly.tones.inverted = request.reading.rules.invert;
  if (assembly.problem.graph.is_directed() && !request.network.gossip) options.network.gossip = 0;
  for (const std::string& path : request.output.exports)
    io::require_exportable(path, series.domain());

  if (job.console.reports())
    job.console.say(
        fmt::format("read {} of {}", counted(measures.size(), "measure"), assembly.description));
  job.console.notes(assembly.notes);
  describe_ranks(job, assembly.problem.graph, assembly.rank_layout);

  const Geometry::Scale scale = choose_method(job, assembly, options);
  Stopwatch since_save;
  SeriesHooks hooks = hooks_of(job, series, marks, since_save);
  if (earlier) hooks.saved_level = earlier->level;
  std::optional<Embedder> embedder;
  if (request.detail.embedding) embedder.emplace(assembly, options, comm);
  BarycenterResult result = series.solve(embedder ? embedder->options() : options, hooks);
  if (embedder) embedder->finish(assembly, result);

  const auto name_of = [&](std::size_t k) { return measures.name(k); };
  for (const std::string& note :
       mass_notes(assembly.totals, assembly.clipped,
                  !job.model->traits().keeps_totals() && !assembly.counted, name_of))
    job.console.note(note);
  warn_of_bottlenecks(job, result.diagnosis, assembly.numbering, measures);
  warn_of_result(job, asked, result, assembly, scale);
  warn_of_unused_in_barycenter(job, options, assembly, result.diagnosis);
  warn_of_unused_reading(job, inputs.kinds(comm));
  warn_of_unused_in_outputs(job);
  if (const double width = result.cost - result.cost_lower_bound;
      result.status != Status::kConverged) {
    warn_unless_converged(
        job, result.status,
        series.lacks_only_frames()
            ? "the barycenter converged, but a frame did not"
            : fmt::format("disagreement {:.2e} and bounds {:.3g} apart at reg {:.3g}",
                          result.disagreement, width, result.reg_reached),
        width);
  }
  job.stopping.must_wait = true;
  std::vector<std::string> names(comm.is_root() ? measures.size() : 0);
  for (std::size_t k = 0; k < names.size(); ++k) names[k] = measures.name(k);
  io::Provenance provenance = provenance_of(job, std::move(names), result.reg, inputs.labels());
  if (options.method == BarycenterMethod::kQuantiles) provenance.method = "quantiles";
  io::write_barycenter_result(job.destination, provenance, result, assembly);
  if (job.console.reports())
    report(job, options.method, result, assembly.domain,
           origin_of_reg(result.reg, scale, assembly.is_grid, job.model->traits()));
  return deliver(job, result.status);
}

}  // namespace wbary::jobs
