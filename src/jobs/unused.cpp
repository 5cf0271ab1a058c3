#include "jobs/unused.h"

#include <fmt/format.h>

#include <algorithm>

#include "barycenter/common.h"
#include "barycenter/placed.h"
#include "base/text.h"
#include "network/mixing.h"
#include "network/topology.h"

namespace wbary::jobs {
namespace {

void unused(Job& job, std::initializer_list<std::string_view> names, std::string_view reason) {
  for (const std::string_view name : names) {
    if (job.settings.is_chosen(name)) job.warn(fmt::format("--{} has no effect: {}", name, reason));
  }
}

constexpr std::string_view kNothingRandom = "nothing in this run is drawn at random";

void warn_of_unused_accuracy(Job& job, const Accuracy& accuracy, Steps steps) {
  if (!accuracy.epsilon) return;
  if (job.settings.command() == kBarycenter || !job.settings.is_on("debias"))
    unused(job, {"tol"}, "under --epsilon the bounds decide when to stop");
  if (steps == Steps::kLipschitz && !accuracy.relative && job.settings.text("start") == "warm")
    unused(job, {"start"}, "under --epsilon the paper's steps keep to one regularization");
}

void warn_of_unused_network(Job& job, const BarycenterOptions& options, const Assembly& assembly,
                            const Diagnosis& diagnosis) {
  const Graph& graph = assembly.problem.graph;
  if (graph.size() == 1)
    return unused(job, {"graph", "gossip", "link-failure", "compress"}, "there is only one agent");
  if (job.settings.has("frames")) {
    for (const char* name : {"graph", "gossip", "link-failure", "compress"}) {
      if (job.settings.is_chosen(name) && job.settings.text(name) != "auto")
        job.warn(fmt::format(
            "--{} has no effect on the frames: each joins two measures on one rank", name));
    }
  }
  const int asked = options.network.gossip;
  if (asked == 0 || asked == diagnosis.gossip) return;
  unused(
      job, {"gossip"},
      diagnosis.gossip < asked
          ? "on this graph each round forms an exact mean"
          : fmt::format("{} needs {} exchanges a round here",
                        graph.is_directed() ? "a directed graph" : "--debias", diagnosis.gossip));
}

}  // namespace

void warn_of_unused_reading(Job& job, InputKinds kinds) {
  const Settings& settings = job.settings;
  const bool points = settings.is_on("points");
  if (!kinds.tables) {
    unused(job, {"delimiter", "header", "labels"}, "no input is a table of text");
    if (!settings.is_path("weights") && !settings.is_path("cost") && !settings.is_path("support"))
      unused(job, {"decimal"}, "no input is a table of text");
  }
  if (!kinds.stacked && !points) unused(job, {"transpose"}, "no input is a stack of measures");
  if (points && !settings.has("mass-column"))
    unused(job, {"negative"}, "it applies to masses, and without --mass-column all are equal");
}

void warn_of_unused_in_pairs(Job& job, const TransportOptions& options) {
  const TransportMethod method = options.method;
  if (method != TransportMethod::kApdrcd || !moves_blocks(options.block))
    unused(job, {"seed"}, kNothingRandom);
  if (method == TransportMethod::kExact) {
    if (!options.debias) {
      unused(job, {"reg"}, "--method exact has no regularization");
      unused(job, {"tol", "max-rounds"}, "--method exact runs to the optimum");
    }
    return unused(job, {"block", "steps", "start", "check-every"},
                  "--method exact takes no rounds");
  }
  const bool by_blocks = method == TransportMethod::kApdgcd || method == TransportMethod::kApdrcd;
  if (!by_blocks) unused(job, {"block", "steps"}, "it belongs to --method apdgcd and apdrcd");
  if (by_blocks && moves_blocks(options.block) && options.steps == Steps::kAuto)
    unused(job, {"steps"}, "a block below 100% takes scaled steps");
  warn_of_unused_accuracy(job, options.accuracy, by_blocks ? options.steps : Steps::kAuto);
}

void warn_of_unused_in_barycenter(Job& job, const BarycenterOptions& options,
                                  const Assembly& assembly, const Diagnosis& diagnosis) {
  const Settings& settings = job.settings;
  const std::size_t agents = assembly.problem.graph.size();
  const std::string graph = settings.text("graph");
  const bool random_graph = graph == "auto"
                                ? needs_edges(options) && agents > kMostAgentsForComplete
                                : graph.starts_with("random-") || graph.starts_with("erdos-");
  if (!random_graph && options.network.link_failure == 0 &&
      !(options.method == BarycenterMethod::kApdrcd && moves_blocks(options.block)))
    unused(job, {"seed"}, kNothingRandom);
  if (settings.text("split") == "always" && !assembly.rank_layout.is_split())
    unused(job, {"split"}, "there are no more ranks than measures");
  warn_of_unused_network(job, options, assembly, diagnosis);
  warn_of_unused_accuracy(job, options.accuracy, options.steps);
  if (assembly.domain.free) {
    unused(job, {"method", "block", "steps", "start"}, "a free support has one method of its own");
    return unused(job, {"check-every"}, "a free support is checked in every round");
  }
  const char* needs_scaled = options.debias                             ? "--debias"
                             : options.method == BarycenterMethod::kIbp ? "--method ibp"
                             : moves_blocks(options.block)              ? "a block below 100%"
                             : options.network.link_failure > 0         ? "--link-failure"
                                                                        : nullptr;
  if (options.steps == Steps::kAuto && needs_scaled != nullptr)
    unused(job, {"steps"}, fmt::format("{} takes scaled steps", needs_scaled));
}

void warn_of_unused_in_outputs(Job& job) {
  const Settings& settings = job.settings;
  if (!settings.has("export")) unused(job, {"units"}, "it applies to --export");
  if (settings.command() == kInspect && !settings.has("inputs-to"))
    unused(job, {"count"}, "it applies to --inputs-to");
  if (settings.command() != kGenerate) return;
  if (settings.text("kind") != "synthetic") unused(job, {"foreground"}, "it belongs to synthetic");
  if (settings.text("kind") == "shapes") unused(job, {"seed"}, kNothingRandom);
}

}  // namespace wbary::jobs
