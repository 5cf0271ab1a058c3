#include "barycenter/common.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "barycenter/line/on_line.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "iterate/loop.h"
#include "iterate/step_rule.h"
#include "network/mixing.h"

namespace wbary {

const BarycenterOptions& validated(const BarycenterOptions& options, Features others) {
  validate(options.accuracy);
  validate(options.block);
  const NetworkOptions& network = options.network;
  if (!(network.link_failure >= 0 && network.link_failure < 1))
    refuse("‹link-failure› is {}; it must be at least 0 and below 1", network.link_failure);
  if (network.gossip < 0) refuse("‹gossip› is {}; it must be a count of exchanges", network.gossip);
  if (const int bits = network.compress; bits != 0 && bits != 4 && bits != 8 && bits != 16)
    refuse("‹compress› is {}; it must be 4, 8 or 16 bits", bits);
  if (options.threads < 0) refuse("‹threads› is {}; it must not be negative", options.threads);
  // A block that is given as a count may yet be the whole, but a free support has no such size.
  require_compatible(others | features_of(options, others.has(Feature::kFreeSupport) &&
                                                       moves_blocks(options.block)));
  return options;
}

Features features_of(const BarycenterOptions& options, bool partial) {
  using enum Feature;
  if (is_line_method(options.method))
    return Features{kLineMethod}
        .add(kDebias, options.debias)
        .add(kUnbalanced, options.unbalanced.has_value())
        .add(kSave, options.keep_estimates || options.keep_duals);
  return Features()
      .add(kEpsilon, options.accuracy.epsilon.has_value())
      .add(kBlock, partial)
      .add(kGreedyBlock, partial && options.method == BarycenterMethod::kApdgcd)
      .add(kLipschitz, kind_of(options.steps).follows_paper)
      .add(kIbp, options.method == BarycenterMethod::kIbp)
      .add(kStart, options.warm_start.has_value())
      .add(kGossip, options.network.gossip > 1)
      .add(kLinkFailure, options.network.link_failure > 0)
      .add(kCompress, options.network.compress > 0)
      .add(kFourBits, options.network.compress == 4)
      .add(kSave, options.keep_estimates || options.keep_duals);
}

bool needs_edges(const BarycenterOptions& options) {
  return Mixing{
      .signal = kind_of(options.steps).signal,
      .greedy = moves_blocks(options.block) && options.method == BarycenterMethod::kApdgcd,
      .link_failure = options.network.link_failure}
      .needs_edges();
}

std::vector<double> all_totals(std::vector<double> given, ConstValues sums,
                               const RankLayout& rank_layout) {
  if (given.empty()) given = rank_layout.gather(sums);
  if (given.size() != rank_layout.hosts().size())
    refuse("there are {} totals for {} agents", given.size(), rank_layout.hosts().size());
  for (std::size_t k = 0; k < given.size(); ++k)
    validate_total(given[k], fmt::format("agent {}", k));
  return given;
}

Diagnosis mean_times(const Outcome& outcome, double waiting, bool has_agents,
                     const Communicator& comm) {
  std::array sums{outcome.evaluation_seconds, outcome.step_seconds, waiting, 1.0};
  if (!has_agents) sums = {};
  comm.sum(sums);
  return {sums[0] / sums[3], sums[1] / sums[3], sums[2] / sums[3]};
}

std::vector<int> hosts_of(std::vector<int> hosts, const Graph& graph, int ranks) {
  if (hosts.empty()) return place_agents(graph, ranks);
  if (hosts.size() != graph.size())
    refuse("hosts lists {} agents, but the graph has {}", hosts.size(), graph.size());
  return hosts;
}

std::vector<double> unit_weights(std::vector<double> weights, std::size_t agents) {
  if (weights.empty()) weights.assign(agents, 1);
  if (weights.size() != agents)
    refuse("there are {} weights for {} agents", weights.size(), agents);
  for (const double weight : weights) {
    if (!(weight > 0 && std::isfinite(weight)))
      refuse("weights must be positive, but one is {}", weight);
  }
  normalize_measure(weights, "weights");
  if (std::ranges::min(weights) < 1e-100) refuse("weights differ by more than a factor of 1e100");
  return weights;
}

std::string digest(ConstValues values) { return fmt::format("{:016x}", hash_values(0, values)); }

Identity common_identity(const Graph& graph, ConstValues weights, ConstValues measures,
                         std::string model) {
  std::uint64_t links = 0;
  const bool is_tree = graph.sums_along_tree();
  if (!is_tree)
    graph.for_each_edge(
        [&](Edge edge) { links = hash_combine(hash_combine(links, edge.a), edge.b); });
  return {
      {"agents", std::to_string(graph.size())},
      {"measures", digest(measures)},
      {"weights", digest(weights)},
      {"graph",
       is_tree ? "tree" : fmt::format("{}{:016x}", graph.is_directed() ? "directed " : "", links)},
      {"model", std::move(model)}};
}

Identity identity_defaults() {
  return {{"epsilon", "none"},   {"method", "apdgcd"}, {"steps", "scaled"},
          {"start", "warm"},     {"seed", "0"},        {"gossip", "auto"},
          {"link-failure", "0"}, {"compress", "none"}, {"model", "balanced"}};
}

}  // namespace wbary
