#include <algorithm>
#include <utility>

#include "barycenter/placed.h"
#include "barycenter/solvable_costs.h"
#include "base/machine.h"
#include "base/status.h"
#include "base/text.h"
#include "base/vector_ops.h"
#include "io/export.h"
#include "io/results/checkpoint.h"
#include "io/results/sealed.h"
#include "jobs/inputs.h"
#include "network/topology.h"
#include "problem/cloud_statistics.h"
#include "problem/series.h"
#include "problem/verdict.h"

namespace wbary::jobs {
namespace {

/// What is left to wbary was chosen when the run began, perhaps by a release with other defaults.
void keep_earlier_choices(Settings& settings, io::Identity then) {
  const std::string path = settings.text("resume");
  const bool many =
      parse_integer(then["agents"]) > static_cast<std::int64_t>(kMostAgentsForComplete);
  if (settings.text("graph") == "auto" && many && then["graph"] != "tree") {
    settings.set("graph", {{kSparseTopology}, path + ": graph"});
    if (!settings.has("gossip")) settings.set("gossip", {{"auto"}, path + ": gossip"});
  }
  constexpr std::string_view kFree = "free support of ";
  if (const std::string& model = then["model"];
      model.starts_with(kFree) && !settings.has("free-support") && settings.is_on("points") &&
      parse_integer(model.substr(kFree.size())))
    settings.set("free-support", {{model.substr(kFree.size())}, path + ": model"});
  if (!settings.has("reg") && !settings.has("epsilon") && parse_real(then["reg"]))
    settings.set("reg", {{then["reg"]}, path + ": reg"});
  if (settings.text("steps") == "auto" &&
      then.try_emplace("steps", "scaled").first->second == "scaled")
    settings.set("steps", {{"scaled"}, path + ": steps"});
}

BarycenterOptions options_of(const Settings& settings) {
  BarycenterOptions options;
  options.accuracy = accuracy_of(settings);
  options.method =
      static_cast<BarycenterMethod>(settings.choice("method", {"apdgcd", "apdrcd", "ibp"}));
  options.steps = steps_of(settings);
  options.block = block_of(settings);
  options.network.link_failure = settings.real("link-failure").value_or(0);
  if (options.network.link_failure < 0 || options.network.link_failure >= 1)
    settings.reject("link-failure", "it must be at least 0 and below 1");
  const bool automatic =
      settings.has("gossip") ? settings.text("gossip") == "auto" : settings.text("graph") == "auto";
  options.network.gossip =
      automatic ? 0 : static_cast<int>(settings.integer("gossip", 1, 1000).value_or(1));
  if (settings.has("compress"))
    options.network.compress = 4 << settings.choice("compress", {"4", "8", "16"});
  options.warm_start = warm_start_of(settings);
  options.check_every = settings.integer("check-every", 1).value_or(0);
  options.keep_estimates = saves(settings, "estimates");
  options.keep_duals = saves(settings, "duals");
  options.seed = seed_of(settings);
  options.threads = threads_of(settings);
  options.debias = settings.is_on("debias");
  options.unbalanced = rho_of(settings);
  return options;
}

Hooks hooks_of(Job& job, const RankLayout& rank_layout, double interval, Stopwatch& since_save) {
  const Settings& settings = job.settings;
  Hooks hooks;
  hooks.stop = &job.stop;
  hooks.stop_throws = job.stop_throws;
  // The root's clock decides, so that ranks never ask for two saves in a row.
  const bool timed = settings.has("checkpoint") && job.comm.is_root();
  hooks.on_round = [&, timed, interval](const Progress& progress) {
    job.console.progress(progress.round, progress.reg, "disagreement about", progress.disagreement);
    return Request{job.watch(progress) || job.stop, timed && since_save.seconds() >= interval};
  };
  if (settings.has("checkpoint")) {
    hooks.save = [&](const Snapshot& snapshot) {
      io::save_checkpoint(settings.text("checkpoint"), snapshot, rank_layout);
      since_save = {};
    };
  }
  if (settings.has("resume")) {
    hooks.restore = [&](Snapshot& snapshot) {
      io::load_checkpoint(settings.text("resume"), snapshot, rank_layout);
      job.console.say(fmt::format("resuming from {} at round {}", settings.text("resume"),
                                  snapshot.scalars.at("rounds")));
    };
  }
  return hooks;
}

void report(Job& job, const BarycenterResult& result, const std::string& reg_origin) {
  Console& console = job.console;
  const Diagnosis& diagnosis = result.diagnosis;
  const std::string outcome =
      fmt::format("{} after {} in {:.3g} s", name(result.status),
                  counted(static_cast<std::size_t>(result.rounds), "round"), result.solve_seconds);
  if (result.support.size() == 0) {
    console.say(fmt::format("{} at {}: disagreement {:.2e}", outcome,
                            describe_reg(job.settings, result.reg, reg_origin),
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
}

void warn_of_bottlenecks(Job& job, const Diagnosis& diagnosis, const Numbering& numbering,
                         const MeasureSource& measures) {
  // Rounds grow as 1 / √gap, and K exchanges multiply the gap by about K².
  const double gain = static_cast<double>(diagnosis.gossip) * diagnosis.gossip;
  if (diagnosis.even_spectral_gap * gain < 0.02) {
    job.warn(
        "the topology is the bottleneck; --graph auto or --gossip auto would need fewer "
        "rounds");
  }
  if (diagnosis.spectral_gap < diagnosis.even_spectral_gap / 4) {
    const std::size_t lightest = std::ranges::min(
        numbering.measures, {}, [&](std::size_t k) { return numbering.weights[k]; });
    job.warn(
        fmt::format("a light agent is a bottleneck: equal weights would give a spectral "
                    "gap of {:.3g}; the lightest is {}; --graph complete has no bottleneck",
                    diagnosis.even_spectral_gap, measures.name(lightest)));
  }
}

void describe_ranks(Job& job, const Graph& graph, const RankLayout& rank_layout) {
  const auto ranks = static_cast<std::size_t>(job.comm.size());
  std::size_t busy = 0;
  for (std::size_t agent = 0; agent < graph.size(); ++agent) busy += rank_layout.ranks_of(agent);
  if (ranks > busy) {
    job.console.say(fmt::format(
        "note: {} will idle, since there are only {}{}", counted(ranks - busy, "spare rank"),
        counted(graph.size(), "agent"),
        job.settings.text("split") == "auto" ? " and splitting them further would not pay" : ""));
  }
  job.console.say(fmt::format("{}{} {}, graph {} with {}", counted(graph.size(), "agent"),
                              rank_layout.is_split() ? " split over" : " on",
                              counted(ranks, "rank"), job.settings.text("graph"),
                              counted(graph.edge_count(), graph.is_directed() ? "arc" : "edge")));
}

}  // namespace

int run_barycenter(Job& job) {
  const Settings& settings = job.settings;
  const Communicator& comm = job.comm;
  const Accuracy asked = accuracy_of(settings);
  std::optional<std::int64_t> saved_level;
  bool may_be_free = true;
  if (settings.has("resume")) {
    const io::EarlierRun earlier = io::earlier_run(settings.text("resume"), comm);
    keep_earlier_choices(job.settings, earlier.identity);
    saved_level = earlier.level;
    may_be_free =
        earlier.identity.contains("model") && earlier.identity.at("model").starts_with("free");
  }
  BarycenterOptions options = options_of(settings);
  const double interval = checkpoint_interval_of(settings);
  Inputs inputs(job, settings.has("frames"));
  MeasureSource& measures = inputs.measures();
  BarycenterSettings layout = barycenter_settings_of(settings, measures.size());
  layout.graph.needs_edges = needs_edges(options);
  layout.moves_blocks = moves_blocks(options.block);
  layout.space.may_be_free = may_be_free && suits_free_support(options);
  const std::optional<std::int64_t> frames = settings.integer("frames", 2, 4096);
  Channels channels(measures, settings.is_on("colour"));
  if ((frames || channels.colour()) && (settings.has("checkpoint") || settings.has("resume")))
    refuse("--colour and --frames are several solves, and have no checkpoints");
  if (channels.colour() && (settings.has("save") || layout.split == Split::kAlways))
    refuse("--save and --split always do not apply to --colour");
  if (channels.colour()) layout.split = Split::kNever;
  Assembly assembly = assemble_barycenter(layout, channels, comm);
  assembly.tones.inverted = settings.is_on("invert");
  const Graph& graph = assembly.problem.graph;
  const RankLayout& rank_layout = assembly.rank_layout;
  if (graph.is_directed() && !settings.has("gossip")) options.network.gossip = 0;
  for (const std::string& path : settings.texts("export"))
    io::require_exportable(path, channels.colour() ? in_colour(assembly.domain) : assembly.domain);

  job.console.say(
      fmt::format("read {} of {}", counted(measures.size(), "measure"), assembly.description));
  job.console.notes(assembly.notes);
  describe_ranks(job, graph, rank_layout);

  std::vector<GeometryPtr> geometries(assembly.problem.agents.size());
  std::ranges::transform(assembly.problem.agents, geometries.begin(), &Agent::geometry);
  const Geometry::Scale scale = common_scale(std::exchange(geometries, {}), comm);
  const bool on_a_grid = !assembly.domain.axes.empty() && !layout.space.points &&
                         (assembly.problem.agents.empty() ||
                          assembly.problem.agents[0].geometry->separable() != nullptr ||
                          assembly.domain.axes.size() > 1);

  Stopwatch since_save;
  BarycenterResult result =
      solve_channels(assembly, layout, channels, options,
                     hooks_of(job, rank_layout, interval, since_save), saved_level);
  if (frames) {
    Hooks quietly{.stop = &job.stop, .stop_throws = job.stop_throws};
    quietly.on_round = [&](const Progress& progress) {
      if (job.console.has_been_silent()) job.console.say("  still solving the frames");
      return Request{job.watch(progress)};
    };
    result.status = worse(result.status, add_frames(assembly, static_cast<std::size_t>(*frames),
                                                    layout, channels, options, quietly));
  }
  const auto name_of = [&](std::size_t k) { return measures.name(k); };
  for (const std::string& note : mass_notes(assembly.totals, assembly.clipped,
                                            !options.unbalanced && !assembly.counted, name_of))
    job.console.say(fmt::format("note: {}", note));

  warn_of_bottlenecks(job, result.diagnosis, assembly.numbering, measures);
  if (!assembly.cores.empty())
    job.warn(grid_warning(assembly.domain, assembly.cores, assembly.spreads, result.reg));
  if (options.debias) job.warn(debias_warning(result.reg, scale.step));
  if (result.status == Status::kConverged && !assembly.domain.free) {
    const double mass =
        options.unbalanced ? vec::dot(assembly.numbering.weights, assembly.totals) : 1;
    job.warn(barycenter_warning(asked, result.cost_lower_bound, result.cost, scale, mass,
                                options.unbalanced));
    if (options.unbalanced) job.warn(mass_warning(asked, result, mass, *options.unbalanced));
  }
  const auto is_npy = [](const std::string& path) { return has_suffix(path, ".npy"); };
  if (assembly.domain.free && std::ranges::any_of(settings.texts("export"), is_npy) &&
      std::ranges::min(result.barycenter) < std::ranges::max(result.barycenter))
    job.warn(
        "the support's masses are unequal, and a .npy export holds only its points; export a .csv, "
        "or use --free-support N");
  warn_of_unused_in_barycenter(job, options, assembly, result.diagnosis);
  warn_of_unused_reading(job, inputs.kinds(comm));
  warn_of_unused_in_outputs(job);
  warn_unless_converged(
      job, result.status,
      fmt::format("disagreement {:.2e} and bounds {:.3g} apart at reg {:.3g}", result.disagreement,
                  result.cost - result.cost_lower_bound, result.reg_reached),
      result.cost - result.cost_lower_bound);
  std::vector<std::string> names;
  for (std::size_t k = 0; k < measures.size() && comm.is_root(); ++k)
    names.push_back(measures.name(k));
  io::write_barycenter_result(job.destination(), provenance_of(job, std::move(names), result.reg),
                              result, assembly);
  report(job, result, origin_of_reg(result.reg, scale, on_a_grid, options.unbalanced));
  if (comm.is_root() && !assembly.domain.names.empty()) {
    const AxisMoments moments = moments_of(assembly.domain, result.barycenter);
    job.console.say(describe_coordinates(assembly.domain.names, moments.means, moments.spreads));
  }
  write_extras(job, [](const io::Store& stored) { return io::read_frames(stored); });
  return conclude(job, result.status);
}

}  // namespace wbary::jobs
