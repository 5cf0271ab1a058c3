#include "barycenter/setup.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/machine.h"
#include "base/random.h"
#include "base/refuse.h"
#include "transport/validate.h"

namespace wbary {
namespace {

const BarycenterOptions& validated(const BarycenterOptions& options) {
  validate(options.accuracy);
  validate(options.block);
  const NetworkOptions& network = options.network;
  if (!(network.link_failure >= 0 && network.link_failure < 1)) {
    refuse("link-failure is {}; it must be at least 0 and below 1", network.link_failure);
  }
  if (network.gossip < 0) refuse("gossip is {}; it must be a count of exchanges", network.gossip);
  if (options.threads < 0) refuse("threads is {}; it must not be negative", options.threads);
  if (options.method == BarycenterMethod::kIbp && options.steps == Steps::kLipschitz) {
    refuse("method ibp has no lipschitz steps; they belong to apdgcd and apdrcd");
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

/// Normalizes this rank's measures, and returns the number of the barycenter's points.
std::size_t accept_agents(std::vector<Agent>& agents, const Roster& roster) {
  const Communicator& comm = roster.comm();
  const bool known = !agents.empty() && agents[0].geometry;
  const auto points = static_cast<std::size_t>(
      comm.max(known ? static_cast<double>(agents[0].geometry->points()) : 0));
  comm.agree([&] {
    if (agents.size() != roster.local().size()) {
      refuse("rank {} was given {} agents, but hosts {}", comm.rank(), agents.size(),
             roster.local().size());
    }
    for (std::size_t slot = 0; slot < agents.size(); ++slot) {
      const std::string name = fmt::format("agent {}", roster.local()[slot]);
      auto& [measure, geometry] = agents[slot];
      if (!geometry) refuse("{} has no geometry", name);
      if (measure.size() != geometry->atoms() || geometry->points() != points) {
        refuse("{}: its cost has shape ({}, {}), but {} atoms and {} points are needed", name,
               geometry->atoms(), geometry->points(), measure.size(), points);
      }
      normalize_measure(measure, name);
    }
  });
  return points;
}

/// The largest of each figure over all agents.
Geometry::Scale common_scale(const std::vector<Agent>& agents, const Communicator& comm) {
  std::array<double, 4> figures{kLogZero, kLogZero, 0, 0};
  for (const Agent& agent : agents) {
    const Geometry::Scale scale = agent.geometry->scale();
    figures = {std::max(figures[0], -scale.lowest), std::max(figures[1], scale.highest),
               std::max(figures[2], scale.spread), std::max(figures[3], scale.step)};
  }
  comm.max(figures);
  return {-figures[0], figures[1], figures[2], figures[3]};
}

/// Threads cost more than they save on a tiny round.
int useful_threads(const std::vector<Agent>& agents, int wanted, const Communicator& comm) {
  const int fair = comm.fair_threads();
  double work = 0;
  for (const Agent& agent : agents) work += agent.geometry->product_work();
  if (wanted > 0) return wanted;
  return work < 1e5 ? 1 : fair;
}

std::string digest(ConstValues values) { return fmt::format("{:016x}", hash_values(0, values)); }

std::string optional_text(const std::optional<double>& value) {
  return value ? fmt::format("{}", *value) : "none";
}

}  // namespace

Setup::Setup(BarycenterProblem problem, const BarycenterOptions& settings, const Communicator& comm)
    : options(validated(settings)),
      graph(std::move(problem.graph)),
      roster(comm, hosts_of(std::move(problem.hosts), graph, comm.size())),
      agents(std::move(problem.agents)),
      weights(unit_weights(std::move(problem.weights), graph.size())),
      masses(weights),
      points(accept_agents(agents, roster)),
      block(options.block.size(points)),
      threads(useful_threads(agents, options.threads, comm)),
      schedule(options.accuracy, common_scale(agents, comm), warm_start(), lipschitz(), points) {
  // The paper's γ(k) = ε / (4 m w_k ln n) makes all the μ_k equal.
  if (lipschitz() && options.accuracy.epsilon)
    masses.assign(masses.size(), 1 / static_cast<double>(masses.size()));
  if (partial() && !accelerated())
    refuse("method ibp updates every coordinate; block must be 100%");
  if (greedy() || lipschitz() || options.network.link_failure > 0) {
    if (options.network.gossip > 1)
      refuse("gossip above 1 needs scaled steps, steady links and a full or random block");
    options.network.gossip = 1;
  }
}

std::map<std::string, std::string> Setup::identity() const {
  const auto storable = [](std::uint64_t hash) { return static_cast<double>(hash >> 11); };
  std::map<const Geometry*, std::uint64_t> fingerprints;
  std::vector<double> measures;
  std::vector<double> costs;
  for (const Agent& agent : agents) {
    const auto [entry, fresh] = fingerprints.try_emplace(agent.geometry.get());
    if (fresh) entry->second = agent.geometry->fingerprint();
    measures.push_back(storable(hash_values(0, agent.measure)));
    costs.push_back(storable(entry->second));
  }
  std::uint64_t links = 0;
  for (const Edge& edge : graph.edges()) links = hash_combine(hash_combine(links, edge.a), edge.b);
  constexpr std::array kMethods{"apdgcd", "apdrcd", "ibp"};
  const bool fixed = !options.accuracy.epsilon;
  return {{"agents", std::to_string(graph.size())},
          {"measures", digest(roster.gather(measures))},
          {"cost", digest(roster.gather(costs))},
          {"weights", digest(weights)},
          {"graph", fmt::format("{:016x}", links)},
          {"reg", fixed ? fmt::format("{}", schedule.reg_to_report({})) : "none"},
          {"epsilon", optional_text(options.accuracy.epsilon)},
          {"method", kMethods[static_cast<std::size_t>(options.method)]},
          {"steps", lipschitz() ? "lipschitz" : "scaled"},
          {"block", std::to_string(block)},
          {"start", warm_start() ? "warm" : "cold"},
          {"seed", std::to_string(options.seed)},
          {"gossip", options.network.gossip == 0 ? "auto" : std::to_string(options.network.gossip)},
          {"link-failure", fmt::format("{}", options.network.link_failure)}};
}

}  // namespace wbary
