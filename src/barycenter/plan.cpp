#include "barycenter/plan.h"

#include <array>

#include "barycenter/model.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "iterate/step_rule.h"

namespace wbary {
namespace {

void validate(const BarycenterOptions& options) {
  validate(options.accuracy);
  validate(options.block);
  const NetworkOptions& network = options.network;
  if (!(network.link_failure >= 0 && network.link_failure < 1))
    refuse("‹link-failure› is {}; it must be at least 0 and below 1", network.link_failure);
  if (const int gossip = network.gossip.value_or(0); gossip < 0)
    refuse("‹gossip› is {}; it must be a count of exchanges", gossip);
  if (const int bits = network.compress; bits != 0 && bits != 4 && bits != 8 && bits != 16)
    refuse("‹compress› is {}; it must be 4, 8 or 16 bits", bits);
  if (options.threads < 0) refuse("‹threads› is {}; it must not be negative", options.threads);
}

/// The options' entries in the table of combinations.
Features features_of(const BarycenterOptions& options, BarycenterMethod method, bool partial) {
  using enum Feature;
  const Features saved = Features().add(kSave, options.keep_estimates || options.keep_duals);
  if (is_line_method(method)) return saved | Features{kLineMethod};
  return Features(saved)
      .add(kEpsilon, options.accuracy.epsilon.has_value())
      .add(kBlock, partial)
      .add(kGreedyBlock, partial && method == BarycenterMethod::kApdgcd)
      .add(kLipschitz, options.steps == Steps::kLipschitz)
      .add(kIbp, method == BarycenterMethod::kIbp)
      .add(kStart, options.warm_start.has_value())
      .add(kGossip, options.network.gossip > 1)
      .add(kLinkFailure, options.network.link_failure > 0)
      .add(kCompress, options.network.compress > 0)
      .add(kFourBits, options.network.compress == 4);
}

/// Whether the options ask for regularized rounds, or for what only those give.
bool asks_for_rounds(const BarycenterOptions& options) {
  const NetworkOptions& network = options.network;
  return options.accuracy.reg || options.accuracy.epsilon || moves_blocks(options.block) ||
         options.steps != Steps::kAuto || options.warm_start || options.check_every > 0 ||
         network.gossip || network.link_failure > 0 || network.compress > 0 ||
         options.keep_estimates || options.keep_duals;
}

void choose_steps(SolvePlan& plan, const BarycenterOptions& options, bool partial) {
  const bool accelerated = plan.algorithm.method != BarycenterMethod::kIbp;
  // Quasi-Newton steps need whole, accelerated rounds.
  if (plan.scaled_for.empty()) {
    plan.scaled_for = !accelerated ? "‹method› ibp" : partial ? "a block below 100%" : "";
  }
  if (options.steps != Steps::kAuto) plan.scaled_for = {};
  plan.algorithm.steps = plan.scaled_for.empty() ? options.steps : Steps::kScaled;
  plan.warm_start = options.warm_start.value_or(accelerated && options.steps != Steps::kLipschitz);
  plan.mixing.signal = kind_of(options.steps).signal;
}

void choose_mixing(SolvePlan& plan, const BarycenterOptions& options, const ProblemFacts& facts,
                   Features features) {
  Mixing& mixing = plan.mixing;
  if (features.has(Feature::kBlock) && facts.points)
    mixing.block = options.block.size(*facts.points);
  // Until the size is known, a block that is given as a count may yet be the whole.
  mixing.greedy = facts.points ? features.has(Feature::kGreedyBlock)
                               : moves_blocks(options.block) &&
                                     plan.algorithm.method == BarycenterMethod::kApdgcd;
  mixing.link_failure = options.network.link_failure;
  mixing.bits = options.network.compress;
  mixing.seed = options.seed;
  if (facts.graph == nullptr) return;

  const Graph& graph = *facts.graph;
  mixing.gossip =
      options.network.gossip.value_or(graph.is_automatic() || graph.is_directed() ? 0 : 1);
  if (mixing.gossip == 1 && !plan.more_gossip_for.empty()) mixing.gossip = 0;
  if (!are_compatible(features | Features{Feature::kGossip})) mixing.gossip = 1;
  if (graph.is_directed()) plan.more_gossip_for = "a directed graph";

  const bool gossips = !mixing.sums_only && !mixing.uses_mean(graph) && graph.size() > 1;
  plan.algorithm.route = gossips                                          ? Route::kGossip
                         : graph.allows_collectives() && mixing.bits == 0 ? Route::kCollective
                                                                          : Route::kTree;
}

void list_unused(SolvePlan& plan, const BarycenterOptions& options, const ProblemFacts& facts) {
  const auto unused = [&](std::initializer_list<std::string_view> names,
                          const std::string& reason) {
    for (const std::string_view name : names) plan.unused.push_back({name, reason});
  };
  const BarycenterMethod method = plan.algorithm.method;
  if (!facts.graph->is_random() && plan.mixing.link_failure == 0 &&
      !(method == BarycenterMethod::kApdrcd && plan.mixing.block > 0))
    unused({"seed"}, std::string(kNothingRandom));
  if (is_line_method(method)) {
    unused({"reg", "epsilon"}, "this ‹method› has no regularization");
    if (method == BarycenterMethod::kExact) unused({"tol"}, "‹method› exact runs to the optimum");
    return unused({"block", "steps", "start", "check-every", "gossip", "link-failure", "compress"},
                  "this ‹method› only forms exact sums of quantiles");
  }

  if (facts.graph->size() == 1) {
    unused({"graph", "gossip", "link-failure", "compress"}, "there is only one agent");
  } else if (plan.algorithm.route != Route::kGossip && options.network.gossip > 1) {
    unused({"gossip"}, "on this graph each round forms an exact mean");
  }
  if (options.accuracy.epsilon) unused({"tol"}, std::string(kBoundsDecide));
  if (keeps_one_reg(options.steps, options.accuracy) && plan.warm_start)
    unused({"start"}, std::string(kOneReg));
  if (facts.has_free_support) {
    unused({"method", "block", "steps", "start"}, "a free support has one method of its own");
    unused({"check-every"}, "a free support is checked in every round");
  } else if (!plan.scaled_for.empty()) {
    unused({"steps"}, fmt::format("{} takes scaled steps", plan.scaled_for));
  }
}

}  // namespace

std::string_view name(BarycenterMethod method) {
  constexpr std::array kNames{"auto", "apdgcd", "apdrcd", "ibp", "exact", "quantiles"};
  return kNames.at(static_cast<std::size_t>(method));
}

std::string_view name(Route route) {
  return std::array{"collective", "tree", "gossip"}.at(static_cast<std::size_t>(route));
}

SolvePlan plan_barycenter(const BarycenterOptions& options, const Model& model,
                          const ProblemFacts& facts) {
  validate(options);
  SolvePlan plan;
  model.amend(plan);

  const bool is_auto = options.method == BarycenterMethod::kAuto;
  plan.prefers_points = plan.has_shortcuts && is_auto && !asks_for_rounds(options);
  plan.prefers_quantiles = plan.prefers_points && !facts.has_checkpoints;
  const BarycenterMethod method = plan.algorithm.method =
      plan.prefers_quantiles && facts.is_long_line ? BarycenterMethod::kQuantiles
      : is_auto                                    ? BarycenterMethod::kApdgcd
                                                   : options.method;
  plan.prefers_free_support =
      plan.has_shortcuts && method == BarycenterMethod::kApdgcd && options.steps == Steps::kAuto &&
      are_compatible(
          features_of(options, method, moves_blocks(options.block)).add(Feature::kFreeSupport));

  const bool takes_steps = !is_line_method(method) && !facts.has_free_support;
  plan.sharpens = plan.has_shortcuts && takes_steps && !options.accuracy.epsilon &&
                  options.sharpen.value_or(!options.accuracy.reg);
  const bool partial = facts.points ? options.block.size(*facts.points) < *facts.points
                                    : facts.has_free_support && moves_blocks(options.block);
  const Features features =
      (features_of(options, method, partial) | model.traits().features)
          .add(Feature::kFreeSupport, facts.has_free_support && !is_line_method(method))
          .add(Feature::kCheckpoint, facts.has_checkpoints)
          .add(Feature::kDirectedGraph, facts.graph != nullptr && facts.graph->is_directed());
  require_compatible(features);

  if (takes_steps) {
    if (facts.points && *facts.points <= plan.most_scaled_points)
      plan.scaled_for = model.traits().setting;
    choose_steps(plan, options, partial);
    choose_mixing(plan, options, facts, features_of(options, method, partial));
  } else if (facts.graph != nullptr) {
    plan.algorithm.route = facts.graph->allows_collectives() ? Route::kCollective : Route::kTree;
  }
  if (facts.graph != nullptr) list_unused(plan, options, facts);
  return plan;
}

}  // namespace wbary
