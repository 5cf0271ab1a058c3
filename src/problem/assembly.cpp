#include "problem/assembly.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "base/validate.h"
#include "network/root.h"
#include "network/roster.h"
#include "problem/space.h"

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
                  const Communicator& comm, std::vector<std::string>& notes) {
  const std::vector<std::size_t>& kept = numbering.measures;
  std::vector<Edge> edges;
  on_root(comm, [&] {
    if (!settings.read) {
      edges = make_graph(settings.name, kept.size(), settings.seed).edges();
      return;
    }
    const NotedGraph own = settings.read(numbering.weights.size());
    for (const std::string& note : own.notes)
      notes.push_back(fmt::format("{}: {}", settings.name, note));
    const auto agent = [&](std::size_t measure) {
      return static_cast<std::uint32_t>(std::ranges::lower_bound(kept, measure) - kept.begin());
    };
    for (const auto [a, b] : own.graph.edges()) {
      if (numbering.weights[a] > 0 && numbering.weights[b] > 0)
        edges.push_back({agent(a), agent(b)});
    }
  });
  comm.broadcast(edges);
  try {
    return {kept.size(), std::move(edges)};
  } catch (const InputError&) {
    refuse("{}: without the measures of weight 0 the graph is not connected", settings.name);
  }
}

}  // namespace

Assembly assemble_barycenter(const BarycenterSettings& settings, MeasureSource& measures,
                             const Communicator& comm) {
  Assembly assembly;
  auto& [problem, numbering, domain, description, notes] = assembly;
  numbering = number_agents(settings.weights, measures.size(), comm, notes);
  problem.graph = join_agents(settings.graph, numbering, comm, notes);
  problem.hosts = place_agents(problem.graph, comm.size());
  for (const std::size_t k : numbering.measures) problem.weights.push_back(numbering.weights[k]);

  const Roster roster(comm, problem.hosts);
  Share share{{}, {}, measures.size(), roster.host(0)};
  for (const std::size_t agent : roster.local()) share.numbers.push_back(numbering.measures[agent]);
  comm.agree([&] { share.measures = measures.read(share.numbers); });
  const Space space(Task::kBarycenter, settings.space, share, comm);
  for (std::size_t k = 0; k < share.measures.size(); ++k)
    problem.agents.push_back({std::move(share.measures[k].mass), space.geometry(k)});
  domain = space.domain();
  description = space.description();
  notes.insert(notes.begin(), space.notes().begin(), space.notes().end());
  notes.insert(notes.begin(), measures.notes().begin(), measures.notes().end());
  return assembly;
}

}  // namespace wbary
