#include "problem/assembly.h"

#include <algorithm>
#include <utility>

#include "base/random.h"
#include "base/text.h"
#include "base/validate.h"
#include "geometry/shared.h"
#include "network/root.h"
#include "network/topology.h"
#include "problem/space.h"
#include "problem/split.h"

namespace wbary {
namespace {

std::vector<double> read_weights(const ArraySource& source, std::size_t count,
                                 std::vector<std::string>& notes) {
  const std::string& name = source.name;
  const ArrayPtr array = source.open_noting(notes);
  const Shape& shape = array->info().shape;
  if (std::ranges::max(shape) != size_of(shape))
    refuse("{}: it has shape {}, but must be one row or one column", name, to_text(shape));
  std::vector<double> weights = array->read_all();
  if (weights.size() != count)
    refuse("{}: there are {} weights for {}", name, weights.size(), counted(count, "measure"));
  for (std::size_t k = 0; k < count; ++k) {
    if (weights[k] < 0) refuse("{}: the weight at [{}] is negative ({})", name, k, weights[k]);
  }
  if (std::ranges::all_of(weights, [](double weight) { return weight == 0; }))
    refuse("{}: all weights are zero", name);
  return weights;
}

Numbering number_agents(const std::optional<ArraySource>& source, std::size_t count,
                        const Communicator& comm, std::vector<std::string>& notes) {
  Numbering numbering;
  on_root(comm, [&] {
    numbering.weights =
        source ? read_weights(*source, count, notes) : std::vector<double>(count, 1);
    normalize_measure(numbering.weights, source ? source->name : "weights");
  });
  comm.broadcast(numbering.weights);
  for (std::size_t k = 0; k < count; ++k) {
    if (numbering.weights[k] > 0) numbering.measures.push_back(k);
  }
  if (const std::size_t zeros = count - numbering.measures.size(); zeros > 0 && comm.is_root())
    notes.push_back(fmt::format("left out {} of weight 0", counted(zeros, "measure")));
  return numbering;
}

/// A generated graph joins the measures that have weight. A user's graph has a node for every
/// measure, and must stay connected without the others.
Graph join_agents(const GraphSettings& settings, const Numbering& numbering,
                  std::vector<std::string>& notes) {
  const std::vector<std::size_t>& kept = numbering.measures;
  if (!settings.read) {
    const Graph graph = make_graph(settings.name, kept.size(), settings.seed);
    return graph.is_automatic() && settings.needs_edges
               ? make_graph(kSparseTopology, kept.size(), settings.seed)
               : graph;
  }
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

/// The root's graph on all ranks. One that follows from its size travels without its edges.
Graph broadcast_graph(const Graph& graph, std::size_t size, const Communicator& comm) {
  enum Kind { kComplete, kTree, kDirected, kListed };
  std::vector<Kind> kind{graph.is_complete()   ? kComplete
                         : graph.is_tree()     ? kTree
                         : graph.is_directed() ? kDirected
                                               : kListed};
  comm.broadcast(kind);
  if (kind[0] == kComplete) return Graph::complete(size);
  if (kind[0] == kTree) return Graph::tree(size);
  if (comm.size() == 1) return graph;
  std::vector<Edge> edges = comm.is_root() ? graph.edges() : std::vector<Edge>();
  comm.broadcast(edges);
  return kind[0] == kDirected ? Graph::directed(size, std::move(edges))
                              : Graph(size, std::move(edges));
}

/// Gives this rank its part of an agent, in place of the whole.
void share_agent(Assembly& assembly, bool in_slabs) {
  const std::shared_ptr<const Crew>& crew = assembly.crews.crew();
  auto& [measure, geometry] = assembly.problem.agents[0];
  if (!in_slabs) normalize_measure(measure, "a measure");  // As the solver does to a whole one.
  const auto hash = [&mass = measure](std::uint64_t start) { return hash_values(start, mass); };
  assembly.measure_digest = in_slabs ? crew->hash(0, hash) : hash(0);
  SharedMeasure part = in_slabs ? share_grid(*geometry->separable(), crew, std::move(measure))
                                : share_atoms(geometry, crew, measure);
  assembly.problem.agents[0] = {std::move(part.mass), std::move(part.geometry)};
}

}  // namespace

Assembly assemble_barycenter(const BarycenterSettings& settings, MeasureSource& measures,
                             const Communicator& comm) {
  Assembly assembly;
  BarycenterProblem& problem = assembly.problem;
  std::vector<std::string>& notes = assembly.notes;
  const Numbering& numbering = assembly.numbering =
      number_agents(settings.weights, measures.size(), comm, notes);
  const std::size_t agents = numbering.measures.size();
  for (const std::size_t k : numbering.measures) problem.weights.push_back(numbering.weights[k]);

  const bool spare =
      settings.split != Split::kNever && static_cast<std::size_t>(comm.size()) > agents;
  Shape shape;
  on_root(comm, [&] {
    problem.graph = join_agents(settings.graph, numbering, notes);
    problem.hosts = place_agents(problem.graph, comm.size());
    if (spare) shape = measures.shape(numbering.measures[0]);
  });
  problem.graph = broadcast_graph(problem.graph, agents, comm);
  comm.broadcast(problem.hosts);
  comm.broadcast(shape);
  const SplitPlan plan = spare ? plan_split(settings, shape, agents, comm.size()) : SplitPlan();
  const Crews& crews = assembly.crews =
      plan.sizes.empty() ? Crews(comm, problem.hosts)
                         : Crews::split(comm, plan.sizes, std::max(plan.slabs, 1));
  problem.hosts = crews.hosts();

  Share share{{}, {}, measures.size(), crews.hosts()[0], crews.crew().get()};
  for (const std::size_t agent : crews.local()) share.numbers.push_back(numbering.measures[agent]);
  if (plan.slabs > 0) {
    share.measures = read_slab(measures, share.numbers, crews);
  } else {
    comm.agree([&] { share.measures = measures.read(share.numbers); });
  }
  const Space space(Task::kBarycenter, settings.space, share, comm);
  for (std::size_t k = 0; k < share.measures.size(); ++k)
    problem.agents.push_back({std::move(share.measures[k].mass), space.geometry(k)});
  if (crews.is_split() && !problem.agents.empty()) share_agent(assembly, plan.slabs > 0);
  assembly.domain = space.domain();
  assembly.description = space.description();
  notes.insert(notes.begin(), space.notes().begin(), space.notes().end());
  notes.insert(notes.begin(), measures.notes().begin(), measures.notes().end());
  if (crews.crew()->rank() > 0) notes.clear();
  return assembly;
}

}  // namespace wbary
