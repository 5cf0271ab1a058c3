#include "barycenter/line/on_line.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "barycenter/recorder.h"
#include "base/parallel.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "iterate/line/quantile_search.h"
#include "network/graph_network.h"
#include "network/host_memory.h"

namespace wbary {
namespace {

class QuantileMethod final : public Method {
 public:
  QuantileMethod(const LineProblem& line, const RankLayout& rank_layout, Network& network,
                 const LocalAgents& local, bool spread, double tol)
      : line_(line),
        rank_layout_(rank_layout),
        network_(network),
        local_(local),
        search_(line, network, local, rank_layout.hosts().size(), spread, tol),
        costs_(local.size()) {}

  const QuantileSearch& search() const { return search_; }
  const std::vector<double>& costs() const { return costs_; }

  void pose(const Stage& /*stage*/) override {}
  void carry_over(double /*ratio*/) override {}
  double error() override { return search_.error(); }

  // A sum goes up the tree and down again.
  void update(const Round& /*round*/, Tally& tally) override {
    const auto values = static_cast<double>(search_.refine());
    for (std::size_t slot = 0; slot < local_.size(); ++slot)
      tally.terms(slot)[kBytesSent] = rank_layout_.local()[slot] == 0 ? 0 : 2 * 8 * values;
  }

  Enclosure certify() override {
    enum Sum { kCost, kBound, kSums };
    Tally tally(network_, kSums);
    const std::vector<double> levels = search_.levels();
    const Rows potentials(local_.size(), local_.width());
    local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
      costs_[slot] = line_.measures[slot].cost_to(search_.places(), levels, line_.squared);
      tally.terms(slot)[kCost] = network_.mass(slot) * costs_[slot];
      tally.terms(slot)[kBound] = network_.mass(slot) * search_.potential(slot, potentials[slot]);
      vec::scale(network_.mass(slot), potentials[slot], potentials[slot]);
    });
    tally.reduce();
    // With the least entry of the potentials' sum, the bound holds whatever rounding has done.
    std::vector<double> excess(local_.width());
    const double rounding = network_.sum_with_error(
        [&](std::size_t slot, Values /*spare*/) { return potentials[slot]; }, excess);
    const double cost = tally.sum(kCost);
    return {std::clamp(tally.sum(kBound) + std::ranges::min(excess) - rounding, 0.0, cost), cost};
  }

 private:
  const LineProblem& line_;
  const RankLayout& rank_layout_;
  Network& network_;
  const LocalAgents& local_;
  QuantileSearch search_;
  std::vector<double> costs_;
};

}  // namespace

BarycenterResult solve_on_line(BarycenterProblem problem, const BarycenterOptions& options,
                               const RankLayout& rank_layout, const Hooks& hooks) {
  const Stopwatch watch;
  const Graph& graph = problem.graph;
  const Communicator& comm = rank_layout.world();
  const std::vector<double> weights = unit_weights(std::move(problem.weights), graph.size());
  comm.agree([&] {
    for (std::size_t slot = 0; slot < problem.agents.size(); ++slot)
      normalize_measure(problem.agents[slot].measure, agent_name(rank_layout, slot));
  });
  std::optional<LineProblem> line = common_line(problem.agents, rank_layout);
  if (!line)
    refuse(
        "‹method› exact and quantiles need measures on one line that does not wrap around, under "
        "the distance or its square; elsewhere ‹epsilon› proves any accuracy");
  const std::size_t count = problem.agents.size();
  const std::size_t points = line->points.size();
  require_host_memory(
      comm, 8 * static_cast<double>((count + 40) * points),
      fmt::format("hosting {} of {} points on a rank", counted(count, "agent"), points),
      kFewerBins);
  const int fair = comm.fair_threads();
  const int threads = options.threads > 0 ? options.threads : count * points < 20000 ? 1 : fair;
  set_line_measures(*line, problem.agents, threads, comm);
  problem.agents.clear();

  const LocalAgents local(
      count, std::clamp<std::size_t>(count, 1, static_cast<std::size_t>(threads)), 1, points);
  const GraphSpectrum spectrum;
  GraphNetwork network(graph, rank_layout, local, weights, Mixing(), spectrum);
  const bool exact = options.method == BarycenterMethod::kExact;
  const Accuracy accuracy{.tol = exact ? 1e-300 : options.accuracy.tol,
                          .max_rounds = options.accuracy.max_rounds};
  QuantileMethod method(*line, rank_layout, network, local, !exact, accuracy.tol);
  Recorder recorder(comm, hooks, [] { return Identity(); });
  const Schedule schedule(accuracy, {}, {.single = true});
  const Outcome outcome =
      Loop(method, network, schedule,
           {.check_every = 1, .stop = hooks.stop, .stop_throws = hooks.stop_throws}, recorder)
          .run(watch);
  BarycenterResult result{outcome.status,
                          method.search().masses(),
                          0,
                          0,
                          outcome.rounds,
                          outcome.seconds,
                          outcome.error,
                          outcome.bytes_sent,
                          outcome.upper_bound,
                          outcome.lower_bound,
                          rank_layout.gather(method.costs())};
  result.history = recorder.take_history();
  result.diagnosis = mean_times(outcome, network.seconds_waiting(), count > 0, comm);
  result.diagnosis.threads = threads;
  return result;
}

std::optional<LineProblem> common_line(std::span<const Agent> agents,
                                       const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  if (rank_layout.is_split()) return std::nullopt;
  const std::optional<Sites> first =
      agents.empty() ? std::nullopt : sites_on_line(*agents[0].geometry);
  std::array<double, 2> any{!agents.empty() && !first ? 1.0 : 0.0,
                            first && is_squared(first->ground_metric.metric) ? 1.0 : 0.0};
  comm.max(any);
  if (any[0] > 0) return std::nullopt;
  std::vector<double> points = first ? first->points->coordinates : std::vector<double>();
  comm.broadcast(points, rank_layout.hosts()[0]);
  const bool squared = any[1] > 0;
  bool same = true;
  for (std::size_t slot = 0; slot < agents.size() && same; ++slot) {
    if (slot > 0 && agents[slot].geometry == agents[slot - 1].geometry) continue;
    const std::optional<Sites> own = slot == 0 ? first : sites_on_line(*agents[slot].geometry);
    same = own && is_squared(own->ground_metric.metric) == squared &&
           own->points->coordinates == points;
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
