#include <algorithm>
#include <cmath>
#include <utility>

#include "barycenter/line/on_line.h"
#include "barycenter/solvable_costs.h"
#include "base/machine.h"
#include "base/text.h"
#include "base/vector_ops.h"
#include "io/export.h"
#include "io/results/checkpoint.h"
#include "io/results/sealed.h"
#include "jobs/embedder.h"
#include "jobs/inputs.h"
#include "jobs/outputs.h"
#include "problem/cloud_statistics.h"
#include "problem/verdict.h"
#include "solvers/placed.h"

namespace wbary::jobs {
namespace {

/// What is left to wbary was chosen when the run began.
void keep_earlier_choices(JobRequest& request, const std::string& path, const EarlierRun& earlier) {
  const std::map<std::string_view, bool> is_open{
      {"graph", request.network.graph == "auto"},
      {"free-support", !request.problem.space.free_support && request.reading.rules.points},
      {"reg", !request.accuracy.reg && !request.accuracy.epsilon && !earlier.has(kSharpened)},
      {"steps", request.method.steps == Steps::kAuto}};
  for (const auto& [name, value] : earlier.choices()) {
    if (!is_open.at(name)) continue;
    request.set(name, value, fmt::format("{}: {}", path, name));
    // A graph that is named has another default for this than the automatic one.
    if (name == "graph" && !request.network.gossip)
      request.set("gossip", "auto", path + ": gossip");
  }
}

/// Collective.
std::optional<EarlierRun> take_up_earlier_run(Job& job) {
  const Path path = job.request.checkpoint.resume;
  if (!path) return std::nullopt;
  EarlierRun earlier = io::earlier_run(*path, job.comm);
  const SeriesSettings& series = job.request.series;
  const auto stored = earlier.identity.find("series");
  const std::string then =
      stored == earlier.identity.end() ? SeriesSettings().name() : stored->second;
  if (then != series.name())
    refuse("{}: the checkpoint is from a different run: it was of {}, and this is of {}", *path,
           then, series.name());
  // Each solve of a series makes its own choices.
  if (series.is_single()) keep_earlier_choices(job.request, *path, earlier);
  return earlier;
}

/// Collective.
SolvePlan plan_of(const Job& job, const BarycenterOptions& options, const Assembly& assembly) {
  const CheckpointRequest& checkpoint = job.request.checkpoint;
  if (assembly.domain.free)
    return plan_barycenter(
        options, *job.model,
        {.graph = &assembly.problem.graph,
         .has_free_support = true,
         .is_long_line = assembly.domain.names.size() == 1 && assembly.free_points == 0,
         .has_checkpoints = checkpoint.save || checkpoint.resume});
  return plan_placed(assembly.problem, options, assembly.rank_layout,
                     checkpoint.save || checkpoint.resume);
}

/// The size of the costs, for which a line needs none of them. Collective.
Geometry::Scale scale_of(const Assembly& assembly, BarycenterMethod method) {
  const std::vector<Agent>& agents = assembly.problem.agents;
  if (assembly.domain.free || !is_line_method(method))
    return common_scale(geometries_of(agents), assembly.rank_layout.world());
  const std::optional<LineProblem> line = common_line(agents, assembly.rank_layout);
  if (!line) return {};
  const double power = line->squared ? 2 : 1;
  const double span = line->points.places.back() - line->points.places[0];
  return {0, std::pow(span, power), std::pow(span, power),
          std::pow(span / static_cast<double>(line->points.size()), power)};
}

std::string describe(const SolvePlan& plan, bool has_free_support) {
  const auto& [method, steps, route] = plan.algorithm;
  constexpr std::array kSteps{"quasi-Newton steps", "scaled steps", "the paper's steps"};
  constexpr std::array kRoutes{"sums by MPI's collectives", "sums along a spanning tree",
                               "gossip between neighbours"};
  std::string what(has_free_support && !is_line_method(method) ? "moving points" : name(method));
  if (steps) what += fmt::format(" with {}", kSteps.at(static_cast<std::size_t>(*steps)));
  return fmt::format("method: {}; {}", what, kRoutes.at(static_cast<std::size_t>(route)));
}

/// Those that the plan lists, and those that only the job or the graph's spectrum can tell of.
void warn_of_unused_settings(Job& job, SolvePlan plan, const RankLayout& rank_layout,
                             const Diagnosis& diagnosis) {
  const JobRequest& request = job.request;
  if (request.network.split == Split::kAlways && !rank_layout.is_split())
    plan.unused.push_back({"split", "there are no more ranks than measures"});
  if (const int asked = request.network.gossip.value_or(0); asked > 0 && diagnosis.gossip > asked)
    plan.unused.push_back({"gossip", fmt::format("{} needs {} exchanges a round here",
                                                 plan.more_gossip_for, diagnosis.gossip)});
  warn_of_unused(job, plan.unused);

  if (!request.series.frames || rank_layout.hosts().size() == 1 ||
      is_line_method(plan.algorithm.method))
    return;
  for (const char* name : {"graph", "gossip", "link-failure", "compress"}) {
    if (request.given.is_chosen(name) && request.given.or_default(name).text() != "auto")
      job.warnings.add(
          fmt::format("‹{}› has no effect on the frames: each joins two measures on one rank",
                      name),
          Warning::Kind::kUnused);
  }
}

/// The `marks` are added to the solver's own identity.
SeriesHooks hooks_of(Job& job, Series& series, const Identity& marks, Stopwatch& since_save) {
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
  if (result.sharpened) console.say("took the blur of that reg out of the barycenter");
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
  double mass = 0;
  for (const double value : result.barycenter) mass += std::abs(value);
  if (!assembly.cores.empty())
    job.warnings.add(grid_warning(assembly.domain, assembly.cores, assembly.spreads, result.reg));
  const Model::Traits& traits = job.model->traits();
  const SolvedBarycenter solved{
      asked, result, scale,
      traits.keeps_totals() ? vec::dot(assembly.numbering.weights, assembly.totals) : 1,
      assembly.rank_layout.agent_ranks()->total(mass)};
  if (!job.request.detail.keeps_blur()) job.warnings.add(barycenter_warning(solved, traits));
  if (const std::optional<std::string> note = cost_note(solved)) job.console.note(*note);
  job.model->warn(solved, job.warnings);
}

}  // namespace

int run_barycenter(Job& job) {
  const JobRequest& request = job.request;
  const Communicator& comm = job.comm;
  const Accuracy asked = request.accuracy;
  const std::optional<EarlierRun> earlier = take_up_earlier_run(job);
  BarycenterOptions options = barycenter_options_of(request);
  // These have defaults that can be spelled out, and to do so is to ask for rounds.
  const auto is_chosen = [&](const char* name) { return request.given.is_chosen(name); };
  if (options.method == BarycenterMethod::kAuto &&
      std::ranges::any_of(std::array{"block", "steps", "start"}, is_chosen))
    options.method = BarycenterMethod::kApdgcd;

  Inputs inputs(job, request.series.frames.has_value());
  MeasureSource& measures = inputs.measures();
  BarycenterSettings layout = barycenter_settings_of(request, *job.model, measures.size());
  const SolvePlan usual = plan_barycenter(options, *job.model);
  const bool may_be_free = !earlier || earlier->had_free_support();
  layout.space.may_be_free = may_be_free && usual.prefers_free_support;
  layout.space.prefers_points =
      usual.prefers_points && !request.detail.blur && request.network.split != Split::kAlways;
  if (earlier) keep_earlier_costs(*earlier, layout.space);
  Identity marks;
  if (earlier ? earlier->has(kSharpened) : usual.sharpens) marks.insert(kSharpened);
  options.sharpen = layout.space.sharpens = usual.sharpens && !marks.empty();
  if (request.problem.cost_file && !layout.space.recognizes_grids) marks.insert(kDenseMatrix);
  Series series(request.series, std::move(layout), measures, comm);
  Assembly& assembly = series.assembly();
  if (assembly.metric == Metric::kSquaredHaversine) marks.insert(kOnEarth);
  if (request.series.frames && request.reading.rules.points && !assembly.domain.free)
    refuse(
        "‹frames›: a frame that falls on a cloud is that cloud, so it needs a free support; "
        "leave out ‹grid›, ‹support›, ‹reg› and other models, or add ‹free-support› N");
  assembly.tones.inverted = request.reading.rules.invert;
  if (!request.reading.rules.points) assembly.tones.quantity = inputs.quantity(comm);
  for (const std::string& path : request.output.exports)
    io::require_exportable(path, series.domain());

  if (job.console.reports())
    job.console.say(
        fmt::format("read {} of {}", counted(measures.size(), "measure"), assembly.description));
  job.console.notes(assembly.notes);
  describe_ranks(job, assembly.problem.graph, assembly.rank_layout);

  const SolvePlan plan = plan_of(job, options, assembly);
  options.method = plan.algorithm.method;  // For each solve of a series.
  job.request.method.name = name(options.method);
  job.console.say(describe(plan, assembly.domain.free));
  if (!plan.scaled_for.empty())
    job.console.note(fmt::format("{} takes scaled steps", plan.scaled_for));
  const Geometry::Scale scale = scale_of(assembly, options.method);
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
  warn_of_unused_settings(job, plan, assembly.rank_layout, result.diagnosis);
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
  result.algorithm = plan.algorithm;  // A series may have taken it from a checkpoint.
  job.request.set("method", std::string(name(options.method)));
  if (!plan.scaled_for.empty()) job.request.set("steps", "scaled");
  // For the config to name the reg would be to ask for its blur.
  const io::Provenance provenance =
      provenance_of(job, std::move(names), result.sharpened ? 0 : result.reg, inputs.labels());
  io::write_barycenter_result(job.destination, provenance, result, assembly);
  if (job.console.reports())
    report(job, options.method, result, assembly.domain,
           origin_of_reg(result.reg, scale, assembly.is_grid, job.model->traits()));
  return deliver(job, result.status);
}

}  // namespace wbary::jobs
