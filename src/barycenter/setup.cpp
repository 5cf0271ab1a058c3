#include "barycenter/setup.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "base/random.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/dense/matrix.h"
#include "geometry/grid/levels.h"
#include "network/host_memory.h"
#include "network/topology.h"
#include "objective/soft_marginals.h"

namespace wbary {
namespace {

std::string name_of(const RankLayout& rank_layout, std::size_t slot) {
  return fmt::format("agent {}", rank_layout.local()[slot]);
}

/// The number of the barycenter's points, on which all `geometries` must agree.
std::size_t common_points(const std::vector<Agent>& agents,
                          const std::vector<GeometryPtr>& geometries,
                          const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  const bool known = !geometries.empty() && geometries[0];
  if (rank_layout.is_split()) {
    const double own = known ? static_cast<double>(geometries[0]->points()) : 0;
    return static_cast<std::size_t>(comm.max(rank_layout.agent_ranks()->total(own)));
  }
  const auto points =
      static_cast<std::size_t>(comm.max(known ? static_cast<double>(geometries[0]->points()) : 0));
  comm.agree([&] {
    if (geometries.size() != rank_layout.local().size()) {
      refuse("rank {} was given {} agents, but hosts {}", comm.rank(), geometries.size(),
             rank_layout.local().size());
    }
    for (std::size_t slot = 0; slot < agents.size(); ++slot) {
      const GeometryPtr& geometry = geometries[slot];
      const std::size_t atoms = agents[slot].measure.size();
      if (!geometry) refuse("{} has no geometry", name_of(rank_layout, slot));
      if (atoms != geometry->atoms() || geometry->points() != points) {
        refuse("{}: its cost has shape ({}, {}), but {} atoms and {} points are needed",
               name_of(rank_layout, slot), geometry->atoms(), geometry->points(), atoms, points);
      }
    }
  });
  return points;
}

/// The grid under the squared distance that every agent has, if there is one.
std::optional<SeparableCost> common_lattice(const std::vector<GeometryPtr>& geometries,
                                            const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  SeparableCost first;
  if (comm.rank() == rank_layout.hosts()[0] && geometries[0]->lattice() != nullptr)
    first = *geometries[0]->lattice();
  comm.broadcast(first.shape, rank_layout.hosts()[0]);
  comm.broadcast(first.step_costs, rank_layout.hosts()[0]);
  std::vector<std::array<bool, 3>> wraps{first.wraps};
  comm.broadcast(wraps, rank_layout.hosts()[0]);
  first.wraps = wraps[0];
  const bool same = std::ranges::all_of(geometries, [&](const GeometryPtr& geometry) {
    const SeparableCost* own = geometry->lattice();
    return own != nullptr && *own == first;
  });
  return comm.max(same ? 0 : 1) == 0 ? std::optional(first) : std::nullopt;
}

void require_room(const std::vector<GeometryPtr>& geometries, std::size_t vectors,
                  const Communicator& comm) {
  std::set<const Geometry*> distinct;
  double bytes = 0;
  for (const GeometryPtr& geometry : geometries) {
    bytes += 8 * static_cast<double>(vectors * geometry->points());
    if (distinct.insert(geometry.get()).second) bytes += 2 * geometry->kernel_bytes();
  }
  require_host_memory(
      comm, bytes,
      fmt::format("hosting {} of {} points on a rank", counted(geometries.size(), "agent"),
                  geometries.empty() ? 0 : geometries[0]->points()));
}

/// Threads cost more than they save on a tiny round.
int useful_threads(const std::vector<Agent>& agents, int wanted, const Communicator& comm) {
  const int fair = comm.max(wanted > 0 ? 0 : 1) > 0 ? comm.fair_threads() : 1;
  double work = 0;
  for (const Agent& agent : agents) work += agent.geometry->product_work();
  if (wanted > 0) return wanted;
  return work < 1e5 ? 1 : fair;
}

}  // namespace

bool needs_edges(const BarycenterOptions& options) {
  return Mixing{
      .signal = kind_of(options.steps).signal,
      .greedy = moves_blocks(options.block) && options.method == BarycenterMethod::kApdgcd,
      .link_failure = options.network.link_failure}
      .needs_edges();
}

Setup::Setup(BarycenterProblem problem, const BarycenterOptions& options, const Communicator& comm)
    : options_(validated(options)),
      graph_(problem.graph.is_automatic() && needs_edges(options)
                 ? make_graph(kSparseTopology, problem.graph.size(), options.seed)
                 : problem.graph),
      // The caller has dealt out the agents by the graph that it gave.
      rank_layout_(comm, hosts_of(std::move(problem.hosts), problem.graph, comm.size())),
      agents_(std::move(problem.agents)) {
  take(problem);
}

Setup::Setup(BarycenterProblem problem, const BarycenterOptions& options,
             const Placement& placement)
    : options_(validated(options)),
      graph_(problem.graph),
      rank_layout_(placement.rank_layout),
      agents_(std::move(problem.agents)) {
  if (rank_layout_.is_split()) measure_digest_ = placement.measure_digest;
  take(problem);
}

void Setup::take(BarycenterProblem& problem) {
  weigh(std::move(problem.weights));
  std::vector<GeometryPtr> geometries(agents_.size());
  std::ranges::transform(agents_, geometries.begin(), &Agent::geometry);
  set_geometries(geometries, std::move(problem.own_costs));
  std::vector<double> sums(agents_.size(), 1);
  comm().agree([&] {
    for (std::size_t slot = 0; slot < agents_.size() && !rank_layout_.is_split(); ++slot)
      sums[slot] = normalize_measure(agents_[slot].measure, name_of(rank_layout_, slot), {},
                                     options_.unbalanced.has_value());
  });
  if (!options_.unbalanced) return;
  totals_ = problem.totals.empty() ? rank_layout_.gather(sums) : std::move(problem.totals);
  if (totals_.size() != graph_.size())
    refuse("there are {} totals for {} agents", totals_.size(), graph_.size());
  for (std::size_t k = 0; k < totals_.size(); ++k)
    validate_total(totals_[k], fmt::format("agent {}", k));
}

GeometryPtr Setup::own_costs_of(const std::vector<GeometryPtr>& geometries, GeometryPtr given,
                                std::size_t points) const {
  std::array<double, 2> prints{kLogZero, kLogZero};  // The greatest, and minus the least.
  GeometryPtr own = std::move(given);
  comm().agree([&] {
    if (own && (own->points() != points || !own->is_distance()))
      refuse("own_costs must be a distance between the {} points of the barycenter", points);
    if (own) return;
    for (const GeometryPtr& geometry : std::set(geometries.begin(), geometries.end())) {
      const std::optional<Sites> sites = geometry->sites();
      if (!sites && !geometry->is_distance())
        refuse(
            "debias needs the cost between the barycenter's own points, so a matrix must be "
            "symmetric and non-negative, with a zero diagonal");
      own = geometry->is_distance()
                ? geometry
                : stored_or_cloud_geometry({sites->points, sites->points, sites->ground_metric});
      const double print = storable(own->fingerprint());
      prints = {std::max(prints[0], print), std::max(prints[1], -print)};
    }
  });
  comm().max(prints);
  if (prints[0] > -prints[1]) refuse("debias needs all agents to have the same cost");
  return own;
}

std::optional<double> Setup::highest_default_reg() const {
  if (!options_.unbalanced) return std::nullopt;
  double root = 0;
  for (std::size_t k = 0; k < totals_.size(); ++k) root += weights_[k] * std::sqrt(totals_[k]);
  return reg_that_keeps_mass(*options_.unbalanced, points_, root * root);
}

HiddenCosts Setup::hidden_costs() const {
  std::vector<double> offsets(agents_.size());
  for (std::size_t slot = 0; slot < offsets.size(); ++slot) {
    if (costs_.row_offsets[slot])
      offsets[slot] = vec::dot(agents_[slot].measure, *costs_.row_offsets[slot]);
  }
  return {std::move(offsets), costs_.stake};
}

void Setup::weigh(std::vector<double> weights) {
  masses_ = weights_ = unit_weights(std::move(weights), graph_.size());
  // The paper's γ(k) = ε / (4 m w_k ln n) makes all the μ_k equal.
  if (follows_paper() && options_.accuracy.epsilon && !options_.accuracy.relative)
    std::ranges::fill(masses_, 1 / static_cast<double>(masses_.size()));
}

void Setup::set_weights(std::vector<double> weights) {
  std::vector<double> before = weights_;
  weigh(std::move(weights));
  try {
    if (scale_.forbidden_cost > 0) set_geometries(std::vector(given_), own_costs_);
    spectrum_ = graph_spectrum(graph_, masses_, mixing(), comm());
  } catch (const InputError&) {
    weigh(std::move(before));
    throw;
  }
}

void Setup::set_geometries(const std::vector<GeometryPtr>& geometries, GeometryPtr own_costs) {
  const std::size_t points = common_points(agents_, geometries, rank_layout_);
  const bool resized = points != points_;
  if (options_.debias) own_costs = own_costs_of(geometries, std::move(own_costs), points);
  require_room(geometries,
               kind_of(options_.steps).vectors + (options_.debias       ? 12
                                                  : options_.unbalanced ? 4
                                                                        : 0),
               comm());
  SolvableCosts costs = solvable_costs(geometries, weights_, options_.unbalanced, comm());
  accept(points, costs.scale);
  costs_ = std::move(costs);
  own_costs_ = std::move(own_costs);
  for (std::size_t slot = 0; slot < agents_.size(); ++slot)
    agents_[slot].geometry = costs_.geometries[slot];
  given_ = geometries;
  lattice_ = steps().adaptive ? common_lattice(geometries, rank_layout_) : std::nullopt;
  threads_ = useful_threads(agents_, options_.threads, comm());
  if (resized) spectrum_ = graph_spectrum(graph_, masses_, mixing(), comm());
}

void Setup::accept(std::size_t points, const Geometry::Scale& scale) {
  const Schedule refuses_a_bad_reg(options_.accuracy, scale,
                                   {warm_start(), follows_paper(), points, true});
  if (options_.unbalanced)
    require_finite_mass(scale, 1, *options_.unbalanced, options_.accuracy.reg.value_or(0));
  NetworkOptions& network = options_.network;
  const bool partial = options_.block.size(points) < points;
  const bool by_edge = (partial && options_.method == BarycenterMethod::kApdgcd) ||
                       follows_paper() || network.link_failure > 0;
  if (partial && !accelerated()) refuse("method ibp updates every coordinate; block must be 100%");
  if (by_edge && (network.gossip > 1 || graph_.is_directed())) {
    refuse("{} needs auto or scaled steps, steady links and a full or random block",
           graph_.is_directed() ? "a directed graph" : "gossip above 1");
  }
  if (network.compress > 0 && (partial || network.link_failure > 0))
    refuse(
        "compress sends the changes of whole vectors, so it needs the full block and steady links");
  // With a single exchange, momentum can keep a debiased solve circling on a poorly connected
  // graph.
  if (options_.debias && network.gossip == 1) network.gossip = 0;
  if (by_edge) network.gossip = 1;
  points_ = points;
  scale_ = scale;
}

std::size_t Setup::width() const {
  if (!rank_layout_.is_split()) return points_;
  return agents_.empty() ? 0 : agents_[0].geometry->points();
}

std::vector<double> Setup::local_weights() const {
  std::vector<double> weights;
  weights.reserve(agents_.size());
  for (const std::size_t agent : rank_layout_.local()) weights.push_back(weights_[agent]);
  return weights;
}

Schedule Setup::schedule() const {
  return {options_.accuracy,
          scale_,
          {warm_start(), follows_paper(), points_, true, lattice_ ? coarsest_level(*lattice_) : 0,
           false, highest_default_reg()}};
}

Marginals::Settings Setup::marginals() const {
  // A split agent has no room for atoms outside its support, and the bounds need no smoothing.
  const double smoothing = rank_layout_.is_split() ? 0 : schedule().smoothing();
  Marginals::Settings settings{width(), threads_, smoothing, {}, lattice_};
  for (const std::size_t agent : rank_layout_.local())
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
          options_.network.compress,
          options_.seed,
          threads_,
          steps().adaptive || options_.debias,
          options_.unbalanced.has_value()};
}

StepSettings Setup::stepping() const {
  return {static_cast<double>(points_) / static_cast<double>(block()), accelerated(),
          options_.network.link_failure == 0, scale_, options_.debias};
}

}  // namespace wbary
