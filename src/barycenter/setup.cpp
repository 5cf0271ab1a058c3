#include "barycenter/setup.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "geometry/grid/levels.h"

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
  if (options.method == BarycenterMethod::kIbp && kind_of(options.steps).papers) {
    refuse("method ibp has no {} steps; they belong to apdgcd and apdrcd",
           kind_of(options.steps).name);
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

std::string name_of(const Roster& roster, std::size_t slot) {
  return fmt::format("agent {}", roster.local()[slot]);
}

/// The number of the barycenter's points, on which all `geometries` must agree.
std::size_t common_points(const std::vector<Agent>& agents,
                          const std::vector<GeometryPtr>& geometries, const Roster& roster) {
  const Communicator& comm = roster.comm();
  const bool known = !geometries.empty() && geometries[0];
  const auto points =
      static_cast<std::size_t>(comm.max(known ? static_cast<double>(geometries[0]->points()) : 0));
  comm.agree([&] {
    if (geometries.size() != roster.local().size()) {
      refuse("rank {} was given {} agents, but hosts {}", comm.rank(), geometries.size(),
             roster.local().size());
    }
    for (std::size_t slot = 0; slot < agents.size(); ++slot) {
      const GeometryPtr& geometry = geometries[slot];
      const std::size_t atoms = agents[slot].measure.size();
      if (!geometry) refuse("{} has no geometry", name_of(roster, slot));
      if (atoms != geometry->atoms() || geometry->points() != points) {
        refuse("{}: its cost has shape ({}, {}), but {} atoms and {} points are needed",
               name_of(roster, slot), geometry->atoms(), geometry->points(), atoms, points);
      }
    }
  });
  return points;
}

/// The largest of each figure over all agents.
Geometry::Scale common_scale(const std::vector<GeometryPtr>& geometries, const Communicator& comm) {
  std::array<double, 4> figures{kLogZero, kLogZero, 0, 0};
  for (const GeometryPtr& geometry : geometries) {
    const Geometry::Scale scale = geometry->scale();
    figures = {std::max(figures[0], -scale.lowest), std::max(figures[1], scale.highest),
               std::max(figures[2], scale.spread), std::max(figures[3], scale.step)};
  }
  comm.max(figures);
  return {-figures[0], figures[1], figures[2], figures[3]};
}

/// The grid under the squared distance that every agent has, if there is one.
std::optional<SeparableCost> common_lattice(const std::vector<GeometryPtr>& geometries,
                                            const Roster& roster) {
  const Communicator& comm = roster.comm();
  SeparableCost first;
  if (comm.rank() == roster.host(0) && geometries[0]->lattice() != nullptr)
    first = *geometries[0]->lattice();
  comm.broadcast(first.shape, roster.host(0));
  comm.broadcast(first.step_costs, roster.host(0));
  const bool same = std::ranges::all_of(geometries, [&](const GeometryPtr& geometry) {
    const SeparableCost* own = geometry->lattice();
    return own != nullptr && own->shape == first.shape && own->step_costs == first.step_costs;
  });
  return comm.max(same ? 0 : 1) == 0 ? std::optional(first) : std::nullopt;
}

/// Threads cost more than they save on a tiny round.
int useful_threads(const std::vector<Agent>& agents, int wanted, const Communicator& comm) {
  const int fair = comm.fair_threads();
  double work = 0;
  for (const Agent& agent : agents) work += agent.geometry->product_work();
  if (wanted > 0) return wanted;
  return work < 1e5 ? 1 : fair;
}

}  // namespace

Setup::Setup(BarycenterProblem problem, const BarycenterOptions& options, const Communicator& comm)
    : options_(validated(options)),
      graph_(std::move(problem.graph)),
      roster_(comm, hosts_of(std::move(problem.hosts), graph_, comm.size())),
      agents_(std::move(problem.agents)) {
  set_weights(std::move(problem.weights));
  std::vector<GeometryPtr> geometries(agents_.size());
  std::ranges::transform(agents_, geometries.begin(), &Agent::geometry);
  set_geometries(geometries);
  comm.agree([&] {
    for (std::size_t slot = 0; slot < agents_.size(); ++slot)
      normalize_measure(agents_[slot].measure, name_of(roster_, slot));
  });
}

void Setup::set_weights(std::vector<double> weights) {
  masses_ = weights_ = unit_weights(std::move(weights), graph_.size());
  // The paper's γ(k) = ε / (4 m w_k ln n) makes all the μ_k equal.
  if (papers() && options_.accuracy.epsilon)
    std::ranges::fill(masses_, 1 / static_cast<double>(masses_.size()));
}

void Setup::set_geometries(const std::vector<GeometryPtr>& geometries) {
  const std::size_t points = common_points(agents_, geometries, roster_);
  accept(points, common_scale(geometries, comm()));
  for (std::size_t slot = 0; slot < agents_.size(); ++slot)
    agents_[slot].geometry = geometries[slot];
  lattice_ = steps().adaptive ? common_lattice(geometries, roster_) : std::nullopt;
  threads_ = useful_threads(agents_, options_.threads, comm());
}

void Setup::accept(std::size_t points, const Geometry::Scale& scale) {
  const Schedule refuses_a_bad_reg(options_.accuracy, scale,
                                   {warm_start(), papers(), points, true});
  const bool partial = options_.block.size(points) < points;
  if (partial && !accelerated()) refuse("method ibp updates every coordinate; block must be 100%");
  if ((partial && options_.method == BarycenterMethod::kApdgcd) || papers() ||
      options_.network.link_failure > 0) {
    if (options_.network.gossip > 1)
      refuse("gossip above 1 needs auto or scaled steps, steady links and a full or random block");
    options_.network.gossip = 1;
  }
  points_ = points;
  scale_ = scale;
}

std::vector<double> Setup::local_weights() const {
  std::vector<double> weights;
  weights.reserve(agents_.size());
  for (const std::size_t agent : roster_.local()) weights.push_back(weights_[agent]);
  return weights;
}

Schedule Setup::schedule() const {
  return {options_.accuracy,
          scale_,
          {warm_start(), papers(), points_, true, lattice_ ? coarsest_level(*lattice_) : 0}};
}

Marginals::Settings Setup::marginals() const {
  Marginals::Settings settings{points_, threads_, schedule().smoothing(),
                               {},      lattice_, steps().adaptive ? 11U : 7U};
  for (const std::size_t agent : roster_.local())
    settings.reg_factors.push_back(masses_[agent] / weights_[agent]);
  return settings;
}

Mixing Setup::mixing() const {
  const bool partial = block() < points_;
  return {steps().signal,
          partial ? block() : 0,
          partial && options_.method == BarycenterMethod::kApdgcd,
          options_.network.gossip,
          options_.network.link_failure,
          options_.seed,
          threads_,
          steps().adaptive};
}

StepSettings Setup::stepping() const {
  return {static_cast<double>(points_) / static_cast<double>(block()), accelerated(),
          options_.network.link_failure == 0, scale_};
}

}  // namespace wbary
