#include "barycenter/common.h"

#include <algorithm>
#include <cmath>

#include "base/random.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "iterate/step_rule.h"

namespace wbary {

const BarycenterOptions& validated(const BarycenterOptions& options) {
  validate(options.accuracy);
  validate(options.block);
  validate_rho(options.unbalanced);
  const NetworkOptions& network = options.network;
  if (!(network.link_failure >= 0 && network.link_failure < 1)) {
    refuse("link-failure is {}; it must be at least 0 and below 1", network.link_failure);
  }
  if (network.gossip < 0) refuse("gossip is {}; it must be a count of exchanges", network.gossip);
  if (const int bits = network.compress; bits != 0 && bits != 4 && bits != 8 && bits != 16)
    refuse("compress is {}; it must be 4, 8 or 16 bits", bits);
  if (options.threads < 0) refuse("threads is {}; it must not be negative", options.threads);
  if (options.method == BarycenterMethod::kIbp && kind_of(options.steps).follows_paper) {
    refuse("method ibp has no {} steps; they belong to apdgcd and apdrcd",
           kind_of(options.steps).name);
  }
  if (options.debias && options.unbalanced) refuse("debias and unbalanced exclude each other");
  if ((options.debias || options.unbalanced) &&
      (moves_blocks(options.block) || kind_of(options.steps).follows_paper)) {
    refuse("{} needs the full block, and auto or scaled steps",
           options.debias ? "debias" : "unbalanced");
  }
  if (options.debias && network.compress > 0)
    refuse("debias does not converge on rounded signals, so compress does not apply");
  if (options.unbalanced && shapes_exchange(options)) {
    refuse(
        "unbalanced sums exactly along a spanning tree of the graph, so gossip, link-failure and "
        "compress do not apply");
  }
  return options;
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

bool shapes_exchange(const BarycenterOptions& options) {
  return options.network.gossip > 1 || options.network.link_failure > 0 ||
         options.network.compress > 0;
}

bool suits_free_support(const BarycenterOptions& options) {
  return !options.accuracy.epsilon && options.method == BarycenterMethod::kApdgcd &&
         options.steps == Steps::kAuto && !moves_blocks(options.block) &&
         !shapes_exchange(options) && !options.warm_start && !options.keep_estimates &&
         !options.keep_duals && !options.debias && !options.unbalanced;
}

std::string digest(ConstValues values) { return fmt::format("{:016x}", hash_values(0, values)); }

Identity common_identity(const Graph& graph, ConstValues weights, ConstValues measures,
                         std::string model) {
  std::uint64_t links = 0;
  graph.for_each_edge(
      [&](Edge edge) { links = hash_combine(hash_combine(links, edge.a), edge.b); });
  return {{"agents", std::to_string(graph.size())},
          {"measures", digest(measures)},
          {"weights", digest(weights)},
          {"graph", graph.is_tree()
                        ? "tree"
                        : fmt::format("{}{:016x}", graph.is_directed() ? "directed " : "", links)},
          {"model", std::move(model)}};
}

Identity identity_defaults() {
  return {{"epsilon", "none"},   {"method", "apdgcd"}, {"steps", "scaled"},
          {"start", "warm"},     {"seed", "0"},        {"gossip", "auto"},
          {"link-failure", "0"}, {"compress", "none"}, {"model", "balanced"}};
}

}  // namespace wbary
