#include <algorithm>
#include <utility>

#include "base/machine.h"
#include "base/text.h"
#include "base/vector_ops.h"
#include "cli/job.h"
#include "io/export.h"
#include "io/results/checkpoint.h"

namespace wbary::cli {
namespace {

/// What is left to wbary was chosen when the run began, perhaps by a release with other defaults.
void keep_earlier_choices(Settings& settings, const Communicator& comm) {
  const std::string path = settings.text("resume");
  std::map<std::string, std::string> then = io::checkpoint_identity(path, comm);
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
  options.warm_start = warm_start_of(settings);
  options.check_every = settings.integer("check-every", 1).value_or(0);
  options.keep_estimates = saves(settings, "estimates", {"estimates", "duals"});
  options.keep_duals = saves(settings, "duals", {"estimates", "duals"});
  options.seed = seed_of(settings);
  options.threads = threads_of(settings);
  if (settings.has("checkpoint-every") && !settings.has("checkpoint"))
    settings.reject("checkpoint-every", "it needs --checkpoint FILE");
  if (settings.real("checkpoint-every") < 0)
    settings.reject("checkpoint-every", "it must not be negative");
  return options;
}

Hooks hooks_of(Job& job, const Roster& roster, Stopwatch& since_save) {
  const Settings& settings = job.settings;
  Hooks hooks;
  // The root's clock decides, so that ranks never ask for two saves in a row.
  const bool timed = settings.has("checkpoint") && job.comm.is_root();
  hooks.on_round = [&, timed, interval = settings.real("checkpoint-every").value_or(0)](
                       const Progress& progress) {
    job.console.progress(progress.round, progress.reg, "disagreement about", progress.disagreement);
    return Request{stop_was_signalled(), timed && since_save.seconds() >= interval};
  };
  if (settings.has("checkpoint")) {
    hooks.save = [&](const Snapshot& snapshot) {
      io::save_checkpoint(settings.text("checkpoint"), snapshot, roster);
      since_save = {};
    };
  }
  if (settings.has("resume")) {
    hooks.restore = [&](Snapshot& snapshot) {
      io::load_checkpoint(settings.text("resume"), snapshot, roster);
      job.console.say(fmt::format("resuming from {} at round {}", settings.text("resume"),
                                  snapshot.scalars.at("rounds")));
    };
  }
  return hooks;
}

void report(Job& job, const BarycenterResult& result, const Numbering& numbering,
            const io::MeasureSet& measures) {
  Console& console = job.console;
  const Diagnosis& diagnosis = result.diagnosis;
  const bool chosen = !job.settings.has("reg") && !job.settings.has("epsilon");
  console.say(fmt::format(
      "{} after {} in {:.3g} s at reg {:.6g}{}: disagreement {:.2e}", name(result.status),
      counted(static_cast<std::size_t>(result.rounds), "round"), result.solve_seconds, result.reg,
      chosen ? " (chosen from the spacing)" : "", result.disagreement));
  console.say(describe_bounds(result.cost_lower_bound, result.cost));
  console.say(fmt::format(
      "time: {:.3g} s in gradients, {:.3g} s in exchange, {:.3g} s waiting ({}, {} a rank)",
      diagnosis.gradient_seconds, diagnosis.exchange_seconds, diagnosis.waiting_seconds,
      vec::instruction_set(), counted(static_cast<std::size_t>(diagnosis.threads), "thread")));
  console.say(fmt::format(
      "network: {} sent, {} a round, spectral gap {:.3g}", format_bytes(result.bytes_sent),
      counted(static_cast<std::size_t>(diagnosis.gossip), "exchange"), diagnosis.spectral_gap));
  // Rounds grow as 1 / √gap, and K exchanges multiply the gap by about K².
  const double gain = static_cast<double>(diagnosis.gossip) * diagnosis.gossip;
  if (diagnosis.even_spectral_gap * gain < 0.02) {
    console.say(
        "warning: the topology is the bottleneck; --graph auto or --gossip auto would need fewer "
        "rounds");
  }
  if (diagnosis.spectral_gap < diagnosis.even_spectral_gap / 4) {
    const std::size_t lightest = std::ranges::min(
        numbering.measures, {}, [&](std::size_t k) { return numbering.weights[k]; });
    console.say(
        fmt::format("warning: a light agent is a bottleneck: equal weights would give a spectral "
                    "gap of {:.3g}; the lightest is {}",
                    diagnosis.even_spectral_gap, measures.name(lightest)));
  }
}

}  // namespace

int run_barycenter(Job& job) {
  const Settings& settings = job.settings;
  const Communicator& comm = job.comm;
  if (settings.has("resume")) keep_earlier_choices(job.settings, comm);
  const BarycenterOptions options = options_of(settings);
  io::MeasureSet measures(settings.texts("inputs"), measure_options_of(settings), comm);
  check_outputs(job, measures.files());
  Assembly assembly =
      assemble_barycenter(barycenter_settings_of(settings, measures.size()), measures, comm);
  const Graph graph = assembly.problem.graph;
  const Roster roster(comm, assembly.problem.hosts);
  for (const std::string& path : settings.texts("export"))
    io::require_exportable(path, assembly.domain);

  job.console.say(
      fmt::format("read {} of {}", counted(measures.size(), "measure"), assembly.description));
  job.console.notes(assembly.notes);
  const auto ranks = static_cast<std::size_t>(comm.size());
  if (ranks > graph.size())
    job.console.say(fmt::format("note: {} will idle, since there are only {}",
                                counted(ranks - graph.size(), "spare rank"),
                                counted(graph.size(), "agent")));
  job.console.say(fmt::format("{} on {}, graph {} with {}", counted(graph.size(), "agent"),
                              counted(ranks, "rank"), settings.text("graph"),
                              counted(graph.edges().size(), "edge")));

  Stopwatch since_save;
  BarycenterResult result = solve_barycenter(std::move(assembly.problem), options, comm,
                                             hooks_of(job, roster, since_save));

  std::vector<std::string> names;
  for (std::size_t k = 0; k < measures.size() && comm.is_root(); ++k)
    names.push_back(measures.name(k));
  io::write_barycenter_result(settings.text("output"),
                              provenance_of(job, std::move(names), result.reg), result,
                              assembly.domain, assembly.numbering, graph, roster);
  report(job, result, assembly.numbering, measures);
  write_extras(job, {assembly.domain, std::move(result.barycenter)});
  return conclude(
      job, result.status,
      fmt::format("disagreement {:.2e} and bounds {:.3g} apart at reg {:.3g}{}",
                  result.disagreement, result.cost - result.cost_lower_bound, result.reg_reached,
                  settings.has("checkpoint")
                      ? "; continue with --resume " + settings.text("checkpoint")
                      : ""));
}

}  // namespace wbary::cli
