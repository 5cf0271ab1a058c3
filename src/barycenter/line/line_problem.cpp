#include "barycenter/line/line_problem.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/parallel.h"

namespace wbary {

std::optional<LineProblem> common_line(std::span<const Agent> agents,
                                       const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  if (rank_layout.is_split()) return std::nullopt;
  const std::optional<Sites> first =
      agents.empty() ? std::nullopt : sites_on_line(*agents[0].geometry);
  const auto is_squared = [](const Sites& sites) {
    return sites.ground_metric.metric == Metric::kSquaredEuclidean;
  };
  std::array<double, 2> any{!agents.empty() && !first ? 1.0 : 0.0,
                            first && is_squared(*first) ? 1.0 : 0.0};
  comm.max(any);
  if (any[0] > 0) return std::nullopt;
  std::vector<double> points = first ? first->points->coordinates : std::vector<double>();
  comm.broadcast(points, rank_layout.hosts()[0]);
  const bool squared = any[1] > 0;
  bool same = true;
  for (std::size_t slot = 0; slot < agents.size() && same; ++slot) {
    if (slot > 0 && agents[slot].geometry == agents[slot - 1].geometry) continue;
    const std::optional<Sites> own = slot == 0 ? first : sites_on_line(*agents[slot].geometry);
    same = own && is_squared(*own) == squared && own->points->coordinates == points;
  }
  if (comm.max(same ? 0 : 1) > 0) return std::nullopt;
  return LineProblem{SortedPlaces(points), squared};
}

void set_line_measures(LineProblem& line, std::span<const Agent> agents, int threads,
                       const Communicator& comm) {
  std::array reach{-line.points.places[0], line.points.places.back()};
  comm.agree([&] {
    std::map<const Geometry*, std::shared_ptr<const LineAtoms>> atoms;
    for (const Agent& agent : agents) {
      std::shared_ptr<const LineAtoms>& own = atoms[agent.geometry.get()];
      const std::optional<Sites> sites = own ? std::nullopt : agent.geometry->sites();
      if (!sites) continue;
      own = std::make_shared<LineAtoms>(sites->atoms->coordinates, line.points);
      reach = {std::max(reach[0], -own->lefts[0]), std::max(reach[1], own->rights.back())};
    }
    line.measures.resize(agents.size());
    parallel_for(threads, agents.size(), [&](std::size_t slot, std::size_t /*thread*/) {
      line.measures[slot] = {atoms.at(agents[slot].geometry.get()), agents[slot].measure};
    });
  });
  comm.max(reach);
  line.lowest = -reach[0];
  line.highest = reach[1];
}

}  // namespace wbary
