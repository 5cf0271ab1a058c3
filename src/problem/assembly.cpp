#include "problem/assembly.h"

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "base/logs.h"
#include "base/random.h"
#include "base/text.h"
#include "base/validate.h"
#include "geometry/shared.h"
#include "network/root.h"
#include "problem/match.h"
#include "problem/space/kinds.h"
#include "problem/split.h"
#include "problem/weights.h"
#include "solvers/placed.h"

namespace wbary {
namespace {

/// In up to three dimensions, the centres of so many cells stand well for any cloud.
constexpr std::size_t kMostCloudPoints = 8192;

Numbering number_agents(const BarycenterSettings& settings, const MeasureSource& measures,
                        const Communicator& comm, std::vector<std::string>& notes) {
  const std::size_t count = measures.size();
  const std::optional<ArraySource>& source = settings.weights;
  Numbering numbering;
  on_root(comm, [&] {
    numbering.weights = source ? read_weights(*source, measures, settings.space.by_position, notes)
                               : measures.usual_weights();
    numbering.weights.resize(count, 1);
    normalize_measure(numbering.weights, source ? source->name : "weights");
  });
  broadcast_runs(comm, numbering.weights);
  for (std::size_t k = 0; k < count; ++k) {
    if (numbering.weights[k] > 0) numbering.measures.push_back(k);
  }
  if (const std::size_t zeros = count - numbering.measures.size(); zeros > 0 && comm.is_root())
    notes.push_back(fmt::format("left out {} of weight 0", counted(zeros, "measure")));
  return numbering;
}

/// A user's graph has a node for every measure, and must stay connected without those of weight 0.
Graph read_graph(const GraphSettings& settings, const Numbering& numbering,
                 std::vector<std::string>& notes) {
  const std::vector<std::size_t>& kept = numbering.measures;
  const NotedGraph own = settings.read(numbering.weights.size());
  for (const std::string& note : own.notes)
    notes.push_back(fmt::format("{}: {}", settings.name, note));
  const auto agent = [&](std::size_t measure) {
    return static_cast<std::uint32_t>(std::ranges::lower_bound(kept, measure) - kept.begin());
  };
  std::vector<Edge> edges;
  own.graph.for_each_edge([&](Edge edge) {
    if (numbering.weights[edge.a] > 0 && numbering.weights[edge.b] > 0)
      edges.push_back({agent(edge.a), agent(edge.b)});
  });
  const bool directed = own.graph.is_directed();
  try {
    return directed ? Graph::directed(kept.size(), std::move(edges))
                    : Graph(kept.size(), std::move(edges));
  } catch (const InputError&) {
    refuse("{}: without the measures of weight 0 the graph is not {}connected", settings.name,
           directed ? "strongly " : "");
  }
}

/// The graph between the measures that have weight. Only the root reads a file. Collective.
Graph join_agents(const GraphSettings& settings, const Numbering& numbering,
                  const Communicator& comm, std::vector<std::string>& notes) {
  const std::size_t size = numbering.measures.size();
  Graph graph;
  if (!settings.read) {
    comm.agree([&] {
      graph = settings.name == "auto" ? Graph::automatic(size, settings.needs_edges, settings.seed)
                                      : make_graph(settings.name, size, settings.seed);
    });
    return graph;
  }
  on_root(comm, [&] { graph = read_graph(settings, numbering, notes); });
  if (comm.size() == 1) return graph;
  std::vector<Edge> edges = graph.edges();
  comm.broadcast(edges);
  return comm.max(graph.is_directed() ? 1 : 0) > 0 ? Graph::directed(size, std::move(edges))
                                                   : Graph(size, std::move(edges));
}

/// Gives this rank its part of an agent, in place of the whole.
void share_agent(Assembly& assembly, bool in_slabs, bool needs_own_costs) {
  const std::shared_ptr<const AgentRanks>& agent_ranks = assembly.rank_layout.agent_ranks();
  auto& [measure, geometry] = assembly.problem.agents[0];
  if (!in_slabs) normalize_measure(measure, "a measure");  // As the solver does to a whole one.
  const auto hash = [&mass = measure](std::uint64_t start) { return hash_values(start, mass); };
  assembly.measure_digest = in_slabs ? agent_ranks->hash(0, hash) : hash(0);
  if (!in_slabs && assembly.problem.own_costs) assembly.whole_measure = measure;
  if (in_slabs && needs_own_costs)
    assembly.problem.own_costs =
        share_grid(*geometry->separable(), agent_ranks, std::vector(measure.size(), 1.0)).geometry;
  SharedMeasure part = in_slabs
                           ? share_grid(*geometry->separable(), agent_ranks, std::move(measure))
                           : share_atoms(geometry, agent_ranks, measure);
  assembly.problem.agents[0] = {std::move(part.mass), std::move(part.geometry)};
}

bool may_split(const BarycenterSettings& settings, MeasureSource& measures, std::size_t first) {
  const SpaceSettings& space = settings.space;
  // Only where the support depends on the dimension is a cloud read for it.
  const bool free =
      space.free_support ||
      (space.is_free(SIZE_MAX) && space.is_free(measures.read({&first, 1})[0].points.dimension));
  if (free && settings.split == Split::kAlways)
    require_compatible({Feature::kFreeSupport, Feature::kSplit});
  return !free;
}

/// A figure of every measure, on all ranks. One that is the same for all does not travel.
template <class Figure>
std::vector<double> by_measure(const Assembly& assembly, const Share& share, const Figure& figure) {
  const Communicator& comm = assembly.rank_layout.world();
  std::vector<double> all(share.total);
  std::array<double, 2> extremes{kLogZero, kLogZero};  // The greatest, and minus the least.
  for (std::size_t k = 0; k < share.measures.size(); ++k) {
    const double value = all[share.numbers[k]] = std::invoke(figure, share.measures[k]);
    extremes = {std::max(extremes[0], value), std::max(extremes[1], -value)};
  }
  comm.max(extremes);
  if (extremes[0] > -extremes[1]) {
    comm.max(all);
  } else {
    for (const std::size_t k : assembly.numbering.measures) all[k] = extremes[0];
  }
  return all;
}

/// Gathers the figures of each measure that the result and its warnings need.
void survey(Assembly& assembly, const Share& share, bool keeps_totals) {
  const Communicator& comm = assembly.rank_layout.world();
  const Numbering& numbering = assembly.numbering;

  assembly.totals = by_measure(assembly, share, &Measure::total);
  assembly.clipped = by_measure(assembly, share, &Measure::clipped);
  const std::vector<double> densities = by_measure(assembly, share, &Measure::density);
  const std::vector<double> whites =
      by_measure(assembly, share, [](const Measure& each) { return each.white.value_or(0); });
  if (!share.measures.empty()) assembly.counted = share.measures.back().counted;
  assembly.own_units =
      comm.max(std::ranges::any_of(share.measures, &Measure::own_units) ? 1 : 0) > 0;

  // Pictures of 8 and of 16 bits meet in the deeper one's tones.
  const bool pictures =
      std::ranges::all_of(numbering.measures, [&](std::size_t k) { return whites[k] > 0; });
  const double white = std::ranges::max(whites);
  if (pictures) assembly.tones.white = white;
  double factor = 0;
  for (const std::size_t k : numbering.measures) {
    assembly.problem.totals.push_back(assembly.totals[k]);
    const double level = (keeps_totals ? 1 : assembly.totals[k]) * densities[k];  // As in the file.
    factor += numbering.weights[k] * level * (pictures ? white / whites[k] : 1);
  }
  assembly.tones.factors = {factor};
}

}  // namespace

Points Assembly::in_input_units(Points points) const {
  return domain.globe ? domain.globe->as_in_inputs(std::move(points))
                      : multiplied_by(std::move(points), spreads);
}

Assembly assemble_barycenter(const BarycenterSettings& settings, MeasureSource& measures,
                             const Communicator& comm) {
  Assembly assembly;
  BarycenterProblem& problem = assembly.problem;
  std::vector<std::string>& notes = assembly.notes;
  const Numbering& numbering = assembly.numbering = number_agents(settings, measures, comm, notes);
  const std::size_t agents = numbering.measures.size();
  for (const std::size_t k : numbering.measures) problem.weights.push_back(numbering.weights[k]);

  const bool held = measures.holder(0).has_value();
  if (held && settings.split == Split::kAlways)
    refuse("‹split› always: a measure that one rank holds stays on that rank");
  const bool spare =
      !held && settings.split != Split::kNever && static_cast<std::size_t>(comm.size()) > agents;
  Shape shape;
  std::vector<int> is_even{1};
  problem.graph = join_agents(settings.graph, numbering, comm, notes);
  on_root(comm, [&] {
    if (!held) problem.hosts = place_agents(problem.graph, comm.size());
    for (std::size_t agent = 0; agent < agents && held; ++agent)
      problem.hosts.push_back(measures.holder(numbering.measures[agent]).value_or(0));
    if (spare && may_split(settings, measures, numbering.measures[0])) {
      const Measure first = in_order_of_ticks(measures.layout(numbering.measures[0]));
      shape = first.shape;
      const bool is_globe = settings.space.finds_globe && latitude_and_longitude(first);
      is_even[0] = !first.dimensions || (is_even_grid(*first.dimensions) && !is_globe) ? 1 : 0;
    }
  });
  broadcast_runs(comm, problem.hosts);
  comm.broadcast(shape);
  if (!shape.empty()) comm.broadcast(is_even);
  const SplitPlan plan = !shape.empty()
                             ? plan_split(settings, shape, is_even[0] != 0, agents, comm.size())
                             : SplitPlan();
  const RankLayout& rank_layout = assembly.rank_layout =
      plan.sizes.empty() ? RankLayout(comm, problem.hosts)
                         : RankLayout::split(comm, plan.sizes, std::max(plan.slabs, 1));
  problem.hosts = rank_layout.hosts();

  Share share{{}, {}, measures.size(), rank_layout.hosts()[0], rank_layout.agent_ranks().get()};
  for (const std::size_t agent : rank_layout.local())
    share.numbers.push_back(numbering.measures[agent]);
  if (plan.slabs > 0) {
    read_slab(measures, settings.space, rank_layout, share, notes);
  } else {
    comm.agree([&] { share.measures = measures.read(share.numbers); });
  }
  const SpacePtr space = make_space(Task::kBarycenter, settings.space, share, comm);
  survey(assembly, share, settings.space.keeps_totals);
  SpaceAgents taken = space->take_agents(numbering.weights);
  problem.agents = std::move(taken.agents);
  problem.own_costs = std::move(taken.own_costs);
  problem.allowed = space->allowed();
  assembly.clouds = std::move(taken.clouds);
  assembly.spreads = std::move(taken.spreads);
  assembly.cores = std::move(taken.cores);
  if (std::holds_alternative<Metric>(settings.space.cost) && !settings.space.mesh)
    assembly.metric = space->metric();
  assembly.free_points = settings.space.free_support.value_or(0);
  if (rank_layout.is_split() && !problem.agents.empty())
    share_agent(assembly, plan.slabs > 0,
                settings.space.needs_own_costs || settings.space.sharpens);
  assembly.domain = space->domain();
  assembly.layout = space->reference();
  assembly.is_grid = space->is_grid();
  assembly.description = space->description();
  notes.insert(notes.begin(), space->notes().begin(), space->notes().end());
  notes.insert(notes.begin(), measures.notes().begin(), measures.notes().end());
  if (rank_layout.agent_ranks()->rank() > 0) notes.clear();
  return assembly;
}

BarycenterResult solve_assembled(Assembly& assembly, const BarycenterOptions& options,
                                 const Hooks& hooks, std::optional<std::int64_t> saved_level) {
  BarycenterProblem& problem = assembly.problem;
  const RankLayout& rank_layout = assembly.rank_layout;
  if (!assembly.domain.free) {
    return solve_placed(
        {problem.graph,
         problem.weights,
         {},
         std::move(problem.agents),
         problem.own_costs,
         problem.totals,
         problem.allowed},
        options,
        {rank_layout, assembly.measure_digest, rank_layout.is_split() ? saved_level : std::nullopt,
         std::move(assembly.whole_measure)},
        hooks);
  }
  FreeSupportProblem clouds{
      problem.graph,        problem.weights, problem.hosts,  std::move(assembly.clouds),
      assembly.free_points, std::nullopt,    problem.totals, assembly.metric.value_or(Metric())};
  if (assembly.free_points == 0 && assembly.domain.names.size() <= 3)
    clouds.most_points = kMostCloudPoints;
  BarycenterResult result =
      solve_free_support(std::move(clouds), options, rank_layout.world(), hooks);
  result.support = assembly.in_input_units(std::move(result.support));
  assembly.domain.support = result.support;
  assembly.domain.shape = {result.support.size()};
  return result;
}

Identity identity_of(const Assembly& assembly, const BarycenterOptions& options) {
  if (assembly.domain.free)
    return common_identity(
        assembly.problem.graph, assembly.problem.weights, {},
        fmt::format("free support of {}, at reg {} and rho {}{}", assembly.free_points,
                    options.accuracy.reg.value_or(0), options.unbalanced.value_or(0),
                    assembly.spreads.empty() ? "" : ", standardized"));
  return identity_of_placed(assembly.problem, options,
                            {assembly.rank_layout, assembly.measure_digest});
}

}  // namespace wbary
