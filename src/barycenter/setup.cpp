#include "barycenter/setup.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "barycenter/line/line_problem.h"
#include "barycenter/line/on_line.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/lattice.h"
#include "geometry/dense/matrix.h"
#include "geometry/grid/levels.h"
#include "network/host_memory.h"
#include "network/topology.h"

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
std::optional<SeparableCost> common_lattice(
    const std::vector<std::optional<SeparableCost>>& lattices, const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  SeparableCost first;
  if (comm.rank() == rank_layout.hosts()[0]) first = lattices[0].value_or(first);
  comm.broadcast(first.shape, rank_layout.hosts()[0]);
  comm.broadcast(first.step_costs, rank_layout.hosts()[0]);
  std::vector<std::array<bool, 3>> wraps{first.wraps};
  comm.broadcast(wraps, rank_layout.hosts()[0]);
  first.wraps = wraps[0];
  const bool same = std::ranges::all_of(lattices, [&](const auto& own) { return own == first; });
  return comm.max(same ? 0 : 1) == 0 ? std::optional(first) : std::nullopt;
}

void require_room(const std::vector<GeometryPtr>& geometries, std::size_t vectors,
                  const Communicator& comm) {
  std::set<const Geometry*> distinct;
  constexpr std::size_t kVectorsARank = 16;  // Sums, references and the threads' scratch.
  double bytes =
      geometries.empty() ? 0 : 8 * static_cast<double>(kVectorsARank * geometries[0]->points());
  for (const GeometryPtr& geometry : geometries) {
    bytes += 8 * static_cast<double>(vectors * geometry->points());
    if (distinct.insert(geometry.get()).second) bytes += 2 * geometry->kernel_bytes();
  }
  require_host_memory(
      comm, bytes,
      fmt::format("hosting {} of {} points on a rank", counted(geometries.size(), "agent"),
                  geometries.empty() ? 0 : geometries[0]->points()),
      kFewerBins);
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

Setup::Setup(BarycenterProblem problem, std::shared_ptr<const Model> model,
             const BarycenterOptions& options, const Communicator& comm)
    : model_(std::move(model)),
      options_(validated(options, model_->traits().features)),
      graph_(problem.graph.is_automatic() && needs_edges(options)
                 ? make_graph(kSparseTopology, problem.graph.size(), options.seed)
                 : problem.graph),
      // The caller has dealt out the agents by the graph that it gave.
      rank_layout_(comm, hosts_of(std::move(problem.hosts), problem.graph, comm.size())),
      agents_(std::move(problem.agents)) {
  take(problem);
}

Setup::Setup(BarycenterProblem problem, std::shared_ptr<const Model> model,
             const BarycenterOptions& options, const Placement& placement)
    : model_(std::move(model)),
      options_(validated(options, model_->traits().features)),
      graph_(problem.graph),
      rank_layout_(placement.rank_layout),
      agents_(std::move(problem.agents)) {
  if (rank_layout_.is_split()) measure_digest_ = placement.measure_digest;
  take(problem);
}

void Setup::take(BarycenterProblem& problem) {
  if (is_line_method(options_.method))
    refuse("‹method› exact and quantiles keep nothing between solves; call solve_barycenter");
  weigh(std::move(problem.weights));
  std::vector<GeometryPtr> geometries(agents_.size());
  std::ranges::transform(agents_, geometries.begin(), &Agent::geometry);
  set_costs(geometries, std::move(problem.own_costs));
  std::vector<std::vector<double>> measures;
  measures.reserve(agents_.size());
  for (Agent& agent : agents_) measures.push_back(std::move(agent.measure));
  set_measures(std::move(measures), std::move(problem.totals));
}

void Setup::set_measures(std::vector<std::vector<double>> measures, std::vector<double> totals) {
  const bool keeps_totals = model_->traits().keeps_totals();
  std::vector<double> sums(agents_.size(), 1);
  comm().agree([&] {
    if (measures.size() != agents_.size())
      refuse("rank {} was given {} measures, but hosts {}", comm().rank(), measures.size(),
             agents_.size());
    for (std::size_t slot = 0; slot < agents_.size() && !rank_layout_.is_split(); ++slot) {
      const std::string name = name_of(rank_layout_, slot);
      if (const std::size_t atoms = agents_[slot].geometry->atoms(); measures[slot].size() != atoms)
        refuse("{} has {} masses for {} atoms", name, measures[slot].size(), atoms);
      sums[slot] = normalize_measure(measures[slot], name, {}, keeps_totals);
    }
  });
  if (keeps_totals) totals_ = all_totals(std::move(totals), sums, rank_layout_);
  for (std::size_t slot = 0; slot < agents_.size(); ++slot)
    agents_[slot].measure = std::move(measures[slot]);
  find_lattice();
  find_line();
}

void Setup::find_lattice() {
  binned_.clear();
  lattice_.reset();
  if (!steps().adaptive) return;
  // On a few points, a round is too cheap to be worth a grid's methods.
  const bool takes_clouds = model_->traits().is_plain && !rank_layout_.is_split() && points_ > 1000;
  std::vector<std::optional<SeparableCost>> lattices;
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    const Geometry& geometry = *given_[slot];
    const std::optional<Sites> sites =
        takes_clouds && geometry.separable() == nullptr ? geometry.sites() : std::nullopt;
    const std::optional<PointLattice> cells = sites ? lattice_of(*sites) : std::nullopt;
    if (sites && cells) binned_.push_back(cells->binned(*sites->atoms, agents_[slot].measure));
    lattices.push_back(cells                           ? cells->cost
                       : geometry.lattice() != nullptr ? std::optional(*geometry.lattice())
                                                       : std::nullopt);
    if (!binned_.empty() && binned_.size() != lattices.size()) lattices.back().reset();
  }
  lattice_ = common_lattice(lattices, rank_layout_);
}

void Setup::find_line() {
  line_.reset();
  // A wider kernel needs few rounds anyway, if there is a grid to coarsen.
  const bool is_wide =
      lattice_ && options_.accuracy.reg > std::max(2e-5 * scale_.spread, 2e3 * scale_.step);
  if (points_ <= kLongLine || is_wide || !model_->traits().is_plain || !steps().adaptive ||
      !warm_start() || !mixing().uses_mean(graph_) || options_.network.compress > 0 ||
      comm().max(std::ranges::count(costs_.row_offsets, nullptr) < std::ssize(agents_) ? 1 : 0) > 0)
    return;
  std::optional<LineProblem> line = common_line(agents_, rank_layout_);
  if (!line || !line->squared ||
      std::ranges::adjacent_find(line->points.places) != line->points.places.end())
    return;
  set_line_measures(*line, agents_, threads_, comm());
  line_ = std::move(line);
}

GeometryPtr Setup::own_costs_of(const std::vector<GeometryPtr>& geometries, GeometryPtr given,
                                std::size_t points) const {
  std::array<double, 2> prints{kLogZero, kLogZero};  // The greatest, and minus the least.
  GeometryPtr own = std::move(given);
  // A rank has only a part of a split agent's costs, so there the given ones are checked instead.
  const bool split = rank_layout_.is_split();
  comm().agree([&] {
    if (own && !split && (own->points() != points || !own->is_distance()))
      refuse("own_costs must be a distance between the {} points of the barycenter", points);
    if (split ? !own || own->separable() != nullptr || own->sites() : own != nullptr) return;
    for (const GeometryPtr& geometry :
         split ? std::set{own} : std::set(geometries.begin(), geometries.end())) {
      const std::optional<Sites> sites = geometry->sites();
      if (!sites && !geometry->is_distance())
        refuse(
            "‹debias› needs the cost between the barycenter's own points, so a matrix must be "
            "symmetric and non-negative, with a zero diagonal");
      own = geometry->is_distance()
                ? geometry
                : stored_or_cloud_geometry({sites->points, sites->points, sites->ground_metric});
      const double print = storable(own->fingerprint());
      prints = {std::max(prints[0], print), std::max(prints[1], -print)};
    }
  });
  comm().max(prints);
  if (prints[0] > -prints[1]) refuse("‹debias› needs all agents to have the same cost");
  return own;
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
  set_costs(geometries, std::move(own_costs));
  find_lattice();
  find_line();
}

void Setup::set_costs(const std::vector<GeometryPtr>& geometries, GeometryPtr own_costs) {
  const std::size_t points = common_points(agents_, geometries, rank_layout_);
  const bool resized = points != points_;
  const Model::Traits& traits = model_->traits();
  if (traits.needs_own_costs) own_costs = own_costs_of(geometries, std::move(own_costs), points);
  require_room(geometries, kind_of(options_.steps).vectors + traits.vectors, comm());
  SolvableCosts costs = solvable_costs(geometries, weights_, traits.penalty,
                                       options_.accuracy.reg.value_or(0), comm());
  accept(points, costs.scale);
  costs_ = std::move(costs);
  own_costs_ = std::move(own_costs);
  for (std::size_t slot = 0; slot < agents_.size(); ++slot)
    agents_[slot].geometry = costs_.geometries[slot];
  given_ = geometries;
  threads_ = useful_threads(agents_, options_.threads, comm());
  if (resized) spectrum_ = graph_spectrum(graph_, masses_, mixing(), comm());
}

void Setup::accept(std::size_t points, const Geometry::Scale& scale) {
  const Schedule refuses_a_bad_reg(options_.accuracy, scale,
                                   {warm_start(), follows_paper(), points, true});
  model_->require_solvable(scale, options_.accuracy);
  const Features features = features_of(options_, options_.block.size(points) < points);
  require_compatible(features | model_->traits().features |
                     Features().add(Feature::kDirectedGraph, graph_.is_directed()));
  int& gossip = options_.network.gossip;
  // With a single exchange, momentum can keep circling a saddle point on a poorly connected graph.
  if (model_->traits().is_saddle && gossip == 1) gossip = 0;
  if (!are_compatible(features | Features{Feature::kGossip})) gossip = 1;
  points_ = points;
  scale_ = scale;
}

std::size_t Setup::width() const {
  if (!rank_layout_.is_split()) return points_;
  return agents_.empty() ? 0 : agents_[0].geometry->points();
}

Schedule Setup::schedule() const {
  double root = 0;  // Of the barycenter's mass, if nothing had to move.
  for (std::size_t k = 0; k < totals_.size(); ++k) root += weights_[k] * std::sqrt(totals_[k]);
  return {options_.accuracy,
          scale_,
          {warm_start(), follows_paper(), points_, true, lattice_ ? coarsest_level(*lattice_) : 0,
           false, model_->reg_limits(points_, root * root), line_.has_value(),
           lattice_ && lattice_->shape.size() > 2}};
}

Marginals::Settings Setup::marginals() const {
  // A split agent has no room for atoms outside its support, and the bounds need no smoothing.
  const double smoothing = rank_layout_.is_split() ? 0 : schedule().smoothing();
  Marginals::Settings settings{width(), threads_, smoothing, {}, lattice_, binned_};
  // Far from the mass, only the size of the steps is at stake. The other rules are there to be
  // studied.
  settings.rough_tails = model_->traits().is_plain && steps().adaptive &&
                         options_.accuracy.tol > 1e-16 * static_cast<double>(points_);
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
          steps().adaptive || model_->traits().is_saddle,
          model_->traits().keeps_totals(),
          model_->traits().has_unbounded_signals,
          model_->traits().is_plain && lattice_ && points_ >= kLongVector};
}

StepSettings Setup::stepping() const {
  return {static_cast<double>(points_) / static_cast<double>(block()),
          accelerated(),
          options_.network.link_failure == 0,
          scale_,
          model_->traits().is_saddle,
          line()};
}

}  // namespace wbary
