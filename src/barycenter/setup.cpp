#include "barycenter/setup.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "barycenter/line/on_line.h"
#include "barycenter/migrations.h"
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

namespace wbary {
namespace {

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
    if (distinct.insert(geometry.get()).second) bytes += 2 * geometry->effort().kernel_bytes;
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
  for (const Agent& agent : agents) work += agent.geometry->effort().product_work;
  if (wanted > 0) return wanted;
  return work < 1e5 ? 1 : fair;
}

bool is_plain_distance(const Geometry& geometry) {
  if (const SeparableCost* grid = geometry.separable()) return !grid->squared;
  const std::optional<Sites> sites = geometry.sites();
  return sites && !is_squared(sites->ground_metric.metric);
}

/// Of the costs between a geometry's points. It computes none.
std::uint64_t quick_fingerprint(const Geometry& geometry) {
  const std::optional<Sites> sites =
      geometry.separable() == nullptr ? geometry.sites() : std::nullopt;
  return sites ? hash_values(static_cast<std::uint64_t>(sites->ground_metric.metric),
                             sites->points->coordinates)
               : geometry.fingerprint();
}

}  // namespace

Setup::Setup(BarycenterProblem problem, std::shared_ptr<const Model> model,
             const BarycenterOptions& options, const Placement& placement)
    : model_(std::move(model)),
      options_(options),
      plan_(plan_barycenter(options, *model_)),
      graph_(problem.graph),
      rank_layout_(placement.rank_layout),
      agents_(std::move(problem.agents)),
      allowed_(std::move(problem.allowed)) {
  if (rank_layout_.is_split()) measure_digest_ = placement.measure_digest;

  if (is_line_method(options_.method))
    refuse("‹method› exact and quantiles keep nothing between solves; call solve_barycenter");
  weigh(std::move(problem.weights));
  set_costs(geometries_of(agents_), std::move(problem.own_costs));
  std::vector<std::vector<double>> measures;
  measures.reserve(agents_.size());
  for (Agent& agent : agents_) measures.push_back(std::move(agent.measure));
  set_measures(std::move(measures), std::move(problem.totals));
  sharpens_ = plan_.sharpens && !scale_.has_detours() && find_blur();
  whole_ = {placement.whole_measure, own_costs_};
}

bool Setup::find_blur() {
  const bool split = rank_layout_.is_split();
  if (!split) own_costs_ = agents_.empty() ? nullptr : given_[0];
  // Whether it is unfit, the greatest digest, minus the least, and whether it is a plain distance.
  std::array<double, 4> found{0, kLogZero, kLogZero,
                              own_costs_ && is_plain_distance(*own_costs_) ? 1.0 : 0.0};
  if (!own_costs_ && !agents_.empty() && width() > 0) found[0] = 1;
  if (std::ranges::count(costs_.row_offsets, nullptr) < std::ssize(agents_)) found[0] = 1;
  std::set<GeometryPtr> distinct(given_.begin(), given_.end());
  if (split) distinct = {own_costs_};
  distinct.erase(nullptr);
  for (const GeometryPtr& geometry : distinct) {
    if (geometry->shared() == nullptr && !has_free_stays(*geometry)) found[0] = 1;
    if (found[0] > 0 || (distinct.size() == 1 && comm().size() == 1)) break;
    const double digest = storable(quick_fingerprint(*geometry));
    found = {0, std::max(found[1], digest), std::max(found[2], -digest), found[3]};
  }
  comm().max(found);
  const bool is_fit = found[0] == 0 && found[1] <= -found[2];
  // Plans under a plain distance blur along their whole way, which no deconvolution undoes.
  if (is_fit && found[3] > 0 && scale_.step > 0)
    highest_reg_ = std::max(scale_.step / 6, scale_.spread / 600);
  return is_fit;
}

const Agent* Setup::whole_agent(std::size_t slot) const {
  if (!rank_layout_.is_split()) return &agents_[slot];
  return whole_.measure.empty() ? nullptr : &whole_;
}

void Setup::set_measures(std::vector<std::vector<double>> measures, std::vector<double> totals) {
  const bool keeps_totals = model_->traits().keeps_totals();
  std::vector<double> sums(agents_.size(), 1);
  comm().agree([&] {
    if (measures.size() != agents_.size())
      refuse("rank {} was given {} measures, but hosts {}", comm().rank(), measures.size(),
             agents_.size());
    for (std::size_t slot = 0; slot < agents_.size() && !rank_layout_.is_split(); ++slot) {
      const std::string name = agent_name(rank_layout_, slot);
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
  find_sampling();
}

void Setup::find_lattice() {
  binned_.clear();
  lattice_.reset();
  if (steps() != Steps::kAuto) return;
  // On a few points, a round is too cheap to be worth a grid's methods.
  const bool takes_clouds = plan_.has_shortcuts && !rank_layout_.is_split() && points_ > 1000;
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
  if (points_ <= plan_.longest_plain_line || is_wide || !allowed_.empty() ||
      steps() != Steps::kAuto || !plan_.warm_start || !plan_.mixing.uses_mean(graph_) ||
      options_.network.compress > 0 ||
      comm().max(std::ranges::count(costs_.row_offsets, nullptr) < std::ssize(agents_) ? 1 : 0) > 0)
    return;
  std::optional<LineProblem> line = common_line(agents_, rank_layout_);
  if (!line || !line->squared ||
      std::ranges::adjacent_find(line->points.places) != line->points.places.end())
    return;
  set_line_measures(*line, agents_, threads_, comm());
  line_ = std::move(line);
}

void Setup::find_sampling() {
  sampling_.reset();
  const auto may = [](const Agent& agent) { return may_be_sparse(*agent.geometry); };
  const bool is_sparse = !lattice_ && !line_ && !follows_paper() &&
                         comm().max(std::ranges::any_of(agents_, may) ? 1 : 0) > 0;
  sparse_bytes_ = is_sparse ? spare_memory(comm().neighbours_on_host().size()) : 0;
  if (!is_sparse || steps() != Steps::kAuto || scale_.has_detours()) return;

  // The levels and the correction must be the same for all agents, and so their points' costs.
  std::array<double, 4> found{0, kLogZero, kLogZero,
                              0};  // Whether not, two digests, and the levels.
  comm().agree([&] {
    if (agents_.empty()) return;
    const std::set<GeometryPtr> distinct(costs_.geometries.begin(), costs_.geometries.end());
    for (const GeometryPtr& geometry : distinct) {
      if (geometry->search() == nullptr || !(geometry->sites() || has_free_stays(*geometry))) {
        found[0] = 1;
      } else if (distinct.size() > 1 || comm().size() > 1) {
        const double digest = storable(quick_fingerprint(*geometry));
        found = {found[0], std::max(found[1], digest), std::max(found[2], -digest)};
      }
    }
    if (found[0] == 0 && found[1] <= -found[2])
      sampling_ = Sampling::of(agents_[0].geometry, scale_.step, threads_);
    found[0] = sampling_ ? 0 : 1;
    found[3] = sampling_ ? static_cast<double>(sampling_->levels()) : 0;
  });
  comm().max(found);
  if (found[0] > 0 || found[1] > -found[2]) return sampling_.reset();
  std::vector<double> sizes(static_cast<std::size_t>(found[3]));
  for (std::size_t level = 0; sampling_ && level < sizes.size(); ++level)
    sizes[level] = static_cast<double>(sampling_->size(level));
  comm().max(sizes);
  if (!sampling_) sampling_ = std::make_shared<Sampling>(sizes);
}

GeometryPtr Setup::own_costs_of(const std::vector<GeometryPtr>& geometries, GeometryPtr given,
                                std::size_t points) const {
  std::array<double, 2> prints{kLogZero, kLogZero};  // The greatest, and minus the least.
  GeometryPtr own = std::move(given);
  // A rank has only a part of a split agent's costs, so there the given ones are checked instead.
  const bool split = rank_layout_.is_split();
  comm().agree([&] {
    if (own && !split && (own->points() != points || !own->entries().is_distance()))
      refuse("own_costs must be a distance between the {} points of the barycenter", points);
    if (split ? !own || own->separable() != nullptr || own->sites() : own != nullptr) return;
    for (const GeometryPtr& geometry :
         split ? std::set{own} : std::set(geometries.begin(), geometries.end())) {
      const std::optional<Sites> sites = geometry->sites();
      if (!sites && !geometry->entries().is_distance())
        refuse(
            "‹debias› needs the cost between the barycenter's own points, so a matrix must be "
            "symmetric and non-negative, with a zero diagonal");
      own = geometry->entries().is_distance()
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
  if (keeps_one_reg(options_.steps, options_.accuracy))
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
  find_sampling();
}

void Setup::set_costs(const std::vector<GeometryPtr>& geometries, GeometryPtr own_costs) {
  const std::size_t points = common_points(agents_, geometries, rank_layout_);
  validate_allowed(allowed_, points);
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
                                   {plan_.warm_start, follows_paper(), points, true});
  model_->require_solvable(scale, options_.accuracy);
  plan_ = plan_barycenter(options_, *model_, {&graph_, points});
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
  Schedule::Limits limits = model_->reg_limits(points_, root * root);
  limits.highest_last = std::min(limits.highest_last, highest_reg_);
  const int coarsest = plan_.objective_rescales ? 0
                       : lattice_               ? coarsest_level(*lattice_)
                       : sampling_              ? sampling_->coarsest()
                                                : 0;
  return {options_.accuracy,
          scale_,
          {plan_.warm_start, follows_paper(), points_, true, coarsest, false, limits,
           line_.has_value(), lattice_ && lattice_->shape.size() > 2, sampling_ != nullptr}};
}

Marginals::Settings Setup::marginals() const {
  // A split agent has no room for atoms outside its support, and the bounds need no smoothing.
  const double smoothing = rank_layout_.is_split() ? 0 : schedule().smoothing();
  Marginals::Settings settings{width(), threads_, smoothing, {}, lattice_, binned_};
  // Far from the mass, only the size of the steps is at stake. The other rules are there to be
  // studied.
  settings.rough_tails = plan_.has_shortcuts && steps() == Steps::kAuto &&
                         options_.accuracy.tol > 1e-16 * static_cast<double>(points_);
  settings.allowed = allowed_;
  settings.sampling = sampling_;
  settings.sparse_tol = sparse_bytes_ > 0 ? options_.accuracy.tol : 0;
  settings.sparse_bytes = sparse_bytes_;
  for (const std::size_t agent : rank_layout_.local())
    settings.reg_factors.push_back(masses_[agent] / weights_[agent]);
  return settings;
}

Mixing Setup::mixing() const {
  Mixing mixing = plan_.mixing;
  mixing.threads = threads_;
  return mixing;
}

StepSettings Setup::stepping() const {
  return {.blocks = static_cast<double>(points_) / static_cast<double>(block()),
          .accelerated = plan_.algorithm.method != BarycenterMethod::kIbp,
          .steady = plan_.mixing.link_failure == 0,
          .costs = scale_,
          .objective_rescales = plan_.objective_rescales,
          .is_classical = plan_.has_shortcuts && plan_.algorithm.route != Route::kGossip &&
                          plan_.mixing.bits == 0,
          .line = line()};
}

Identity Setup::identity() const {
  std::map<const Geometry*, std::uint64_t> fingerprints;
  std::vector<double> measures;
  std::vector<double> costs;
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    const Agent& agent = agents_[slot];
    const auto [entry, fresh] = fingerprints.try_emplace(given_[slot].get());
    if (fresh) entry->second = given_[slot]->fingerprint();
    measures.push_back(
        storable(measure_digest_ ? *measure_digest_ : hash_values(0, agent.measure)));
    costs.push_back(storable(entry->second));
  }
  const bool fixed = !options_.accuracy.epsilon;
  Identity identity =
      common_identity(graph_, weights_, rank_layout_.gather(measures), model_->identity(totals_));
  identity.insert(
      {{"cost", digest(rank_layout_.gather(costs))},
       {"reg", fixed ? fmt::format("{}", schedule().reg_to_report({})) : "none"},
       {"epsilon", epsilon_text(options_.accuracy)},
       {"method", std::string(name(plan_.algorithm.method))},
       {"steps", std::string(name(steps()))},
       {"block", std::to_string(block())},
       {"start", plan_.warm_start ? "warm" : "cold"},
       {"seed", std::to_string(options_.seed)},
       {"gossip", plan_.mixing.gossip == 0 ? "auto" : std::to_string(plan_.mixing.gossip)},
       {"compress",
        options_.network.compress == 0 ? "none" : std::to_string(options_.network.compress)},
       {"link-failure", fmt::format("{}", options_.network.link_failure)}});
  if (!allowed_.empty()) identity[kMaskKey] = digest(allowed_);
  return identity;
}

}  // namespace wbary
