#include "jobs/unused.h"

#include <fmt/format.h>

#include <algorithm>

#include "barycenter/common.h"
#include "barycenter/line/on_line.h"
#include "base/text.h"
#include "network/topology.h"

namespace wbary::jobs {
namespace {

void unused(Job& job, std::initializer_list<std::string_view> names, std::string_view reason) {
  for (const std::string_view name : names) {
    if (job.request.given.is_chosen(name))
      job.warnings.add(fmt::format("‹{}› has no effect: {}", name, reason), Warning::Kind::kUnused);
  }
}

constexpr std::string_view kNothingRandom = "nothing in this run is drawn at random";

void warn_of_unused_accuracy(Job& job, const Accuracy& accuracy, Steps steps) {
  if (!accuracy.epsilon) return;
  if (job.request.command() == kBarycenter || !job.model->traits().has_divergence)
    unused(job, {"tol"}, "under ‹epsilon› the bounds decide when to stop");
  if (steps == Steps::kLipschitz && !accuracy.relative && job.request.method.warm_start == true)
    unused(job, {"start"}, "under ‹epsilon› the paper's steps keep to one regularization");
}

void warn_of_unused_network(Job& job, const BarycenterOptions& options, const Assembly& assembly,
                            const Diagnosis& diagnosis) {
  const Graph& graph = assembly.problem.graph;
  if (graph.size() == 1)
    return unused(job, {"graph", "gossip", "link-failure", "compress"}, "there is only one agent");
  if (job.request.series.frames) {
    const GivenSettings& given = job.request.given;
    for (const char* name : {"graph", "gossip", "link-failure", "compress"}) {
      if (given.is_chosen(name) && given.or_default(name).text() != "auto")
        job.warnings.add(
            fmt::format("‹{}› has no effect on the frames: each joins two measures on one rank",
                        name),
            Warning::Kind::kUnused);
    }
  }
  const int asked = options.network.gossip;
  if (asked == 0 || asked == diagnosis.gossip) return;
  unused(job, {"gossip"},
         diagnosis.gossip < asked
             ? "on this graph each round forms an exact mean"
             : fmt::format("{} needs {} exchanges a round here",
                           graph.is_directed() ? "a directed graph" : job.model->traits().setting,
                           diagnosis.gossip));
}

}  // namespace

void warn_of_unused_reading(Job& job, const InputKinds& kinds) {
  job.warnings.add(kinds.doubt);
  const ProblemRequest& problem = job.request.problem;
  const bool points = job.request.reading.rules.points;
  if (!kinds.tables) {
    unused(job, {"delimiter", "header"}, "no input is a table of text");
    if (std::ranges::none_of(job.request.held.arrays,
                             [](const auto& held) { return held.second.first.is_table; }))
      unused(job, {"labels"}, "no input is a table of text");
    if (!problem.weights_file && !problem.cost_file && !problem.support_file)
      unused(job, {"decimal"}, "no input is a table of text");
  }
  if (!kinds.stacked && !points) unused(job, {"transpose"}, "no input is a stack of measures");
  if (points && job.request.reading.rules.columns.mass.empty())
    unused(job, {"negative"}, "it applies to masses, and without ‹mass-column› all are equal");
}

void warn_of_unused_in_pairs(Job& job, const TransportOptions& options) {
  const TransportMethod method = options.method;
  if (method != TransportMethod::kApdrcd || !moves_blocks(options.block))
    unused(job, {"seed"}, kNothingRandom);
  if (method == TransportMethod::kExact) {
    if (!job.model->traits().has_divergence) {
      unused(job, {"reg"}, "‹method› exact has no regularization");
      unused(job, {"tol", "max-rounds"}, "‹method› exact runs to the optimum");
    }
    return unused(job, {"block", "steps", "start", "check-every"},
                  "‹method› exact takes no rounds");
  }
  const bool by_blocks = method == TransportMethod::kApdgcd || method == TransportMethod::kApdrcd;
  if (!by_blocks) unused(job, {"block", "steps"}, "it belongs to ‹method› apdgcd and apdrcd");
  if (by_blocks && moves_blocks(options.block) && options.steps == Steps::kAuto)
    unused(job, {"steps"}, "a block below 100% takes scaled steps");
  warn_of_unused_accuracy(job, options.accuracy, by_blocks ? options.steps : Steps::kAuto);
}

void warn_of_unused_in_barycenter(Job& job, const BarycenterOptions& options,
                                  const Assembly& assembly, const Diagnosis& diagnosis) {
  const std::size_t agents = assembly.problem.graph.size();
  const std::string& graph = job.request.network.graph;
  const bool random_graph = graph == "auto"
                                ? needs_edges(options) && agents > kMostAgentsForComplete
                                : graph.starts_with("random-") || graph.starts_with("erdos-");
  if (!random_graph && options.network.link_failure == 0 &&
      !(options.method == BarycenterMethod::kApdrcd && moves_blocks(options.block)))
    unused(job, {"seed"}, kNothingRandom);
  if (job.request.network.split == Split::kAlways && !assembly.rank_layout.is_split())
    unused(job, {"split"}, "there are no more ranks than measures");
  if (is_line_method(options.method)) {
    unused(job, {"reg", "epsilon"}, "this ‹method› has no regularization");
    if (options.method == BarycenterMethod::kExact)
      unused(job, {"tol"}, "‹method› exact runs to the optimum");
    return unused(job,
                  {"block", "steps", "start", "check-every", "gossip", "link-failure", "compress"},
                  "this ‹method› only forms exact sums of quantiles");
  }
  warn_of_unused_network(job, options, assembly, diagnosis);
  warn_of_unused_accuracy(job, options.accuracy, options.steps);
  if (assembly.domain.free) {
    unused(job, {"method", "block", "steps", "start"}, "a free support has one method of its own");
    return unused(job, {"check-every"}, "a free support is checked in every round");
  }
  const Model::Traits& traits = job.model->traits();
  const char* needs_scaled = traits.is_saddle                           ? traits.setting
                             : options.method == BarycenterMethod::kIbp ? "‹method› ibp"
                             : moves_blocks(options.block)              ? "a block below 100%"
                             : options.network.link_failure > 0         ? "‹link-failure›"
                                                                        : nullptr;
  if (options.steps == Steps::kAuto && needs_scaled != nullptr)
    unused(job, {"steps"}, fmt::format("{} takes scaled steps", needs_scaled));
}

void warn_of_unused_in_outputs(Job& job) {
  const JobRequest& request = job.request;
  if (request.output.exports.empty()) unused(job, {"units"}, "it applies to ‹export›");
  if (request.command() == kInspect && !request.output.inputs_to)
    unused(job, {"count"}, "it applies to ‹inputs-to›");
  if (request.sample.kind != "synthetic") unused(job, {"foreground"}, "it belongs to synthetic");
  if (request.sample.kind == "shapes") unused(job, {"seed"}, kNothingRandom);
}

}  // namespace wbary::jobs
