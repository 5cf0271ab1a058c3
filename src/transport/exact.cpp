// Exact transport on LEMON's network simplex, which needs integers. Masses become multiples of
// 2^-60. Costs, less their row's least, become multiples of about 2^-48 of the largest. If the
// bounds then show that this was too coarse, because a few huge costs set the scale, the solve is
// repeated with costs capped well above the optimum.
#include <lemon/network_simplex.h>
#include <lemon/static_graph.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/machine.h"
#include "base/refuse.h"
#include "transport/certificate.h"
#include "transport/pair.h"

namespace wbary {
namespace {

using Digraph = lemon::StaticDigraph;
constexpr double kMassUnit = 0x1p-60;
/// LEMON's arrays for the graph and the simplex, and ours for the costs.
constexpr double kBytesPerArc = 72;

/// The non-empty bins of a measure, with integer masses that sum to exactly 1 / kMassUnit.
struct Side {
  explicit Side(ConstValues measure) {
    for (std::size_t i = 0; i < measure.size(); ++i) {
      if (measure[i] == 0) continue;
      bins.push_back(i);
      units.push_back(std::llround(measure[i] / kMassUnit));
    }
    const std::int64_t total = std::accumulate(units.begin(), units.end(), std::int64_t{0});
    *std::ranges::max_element(units) += std::llround(1 / kMassUnit) - total;
  }
  int size() const { return static_cast<int>(bins.size()); }

  std::vector<std::size_t> bins;
  std::vector<std::int64_t> units;
};

/// Yields the arcs from every source to every target, in order, without storing them.
struct ArcIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = std::pair<int, int>;
  using difference_type = std::ptrdiff_t;
  using pointer = const value_type*;
  using reference = const value_type&;

  value_type arc;
  int sources;
  int nodes;

  reference operator*() const { return arc; }
  pointer operator->() const { return &arc; }
  bool operator==(const ArcIterator& other) const { return arc == other.arc; }
  ArcIterator& operator++() {
    if (++arc.second == nodes) arc = {arc.first + 1, sources};
    return *this;
  }
};

class Network {
 public:
  Network(const Geometry& geometry, ConstValues a, ConstValues b)
      : geometry_(geometry), a_(a), b_(b), from_(a), to_(b) {
    const double arcs =
        static_cast<double>(from_.bins.size()) * static_cast<double>(to_.bins.size());
    const std::string what =
        fmt::format("an exact solve from {} to {} non-empty bins", from_.size(), to_.size());
    require_memory(kBytesPerArc * arcs, what);
    if (arcs > 2e9)
      refuse("{} has more than 2e9 arcs and would need {}", what,
             format_bytes(kBytesPerArc * arcs));
    const int nodes = from_.size() + to_.size();
    const ArcIterator begin{{0, from_.size()}, from_.size(), nodes};
    const ArcIterator end{{from_.size(), from_.size()}, from_.size(), nodes};
    graph_.build(nodes, begin, end);
  }

  /// Solves with costs capped at `cap` above their row's least. `excess` receives the plan's cost
  /// above those least costs.
  TransportResult solve(double cap, bool keep_plan, double& excess) const {
    const double unit =
        cap > 0 ? std::ldexp(1.0, std::ilogb(cap * (graph_.nodeNum() + 1)) - 58) : 1;
    Digraph::ArcMap<std::int64_t> costs(graph_);
    for_each_arc(
        [&](Digraph::Arc arc, std::size_t /*i*/, std::size_t /*j*/, double cost, double floor) {
          costs[arc] = std::llrint(std::min(cost - floor, cap) / unit);
        });
    Digraph::NodeMap<std::int64_t> supplies(graph_);
    for (int i = 0; i < from_.size(); ++i) supplies[Digraph::node(i)] = from_.units[i];
    for (int j = 0; j < to_.size(); ++j) supplies[Digraph::node(from_.size() + j)] = -to_.units[j];
    lemon::NetworkSimplex<Digraph, std::int64_t, std::int64_t> simplex(graph_);
    if (simplex.costMap(costs).supplyMap(supplies).run() != decltype(simplex)::OPTIMAL) {
      fail("the network simplex found no optimum");
    }

    TransportResult result;
    if (keep_plan) result.plan.resize(a_.size() * b_.size());
    excess = 0;
    for_each_arc([&](Digraph::Arc arc, std::size_t i, std::size_t j, double cost, double floor) {
      if (simplex.flow(arc) == 0) return;
      const double mass = static_cast<double>(simplex.flow(arc)) * kMassUnit;
      result.cost += mass * cost;
      excess += mass * (cost - floor);
      if (keep_plan) result.plan[i * b_.size() + j] = mass;
    });

    const auto heaviest = static_cast<int>(std::ranges::max_element(to_.units) - to_.units.begin());
    const auto potential = [&](int j) {
      return simplex.potential(Digraph::node(from_.size() + j));
    };
    std::vector<double> guess(b_.size());
    for (int j = 0; j < to_.size(); ++j)
      guess[to_.bins[j]] = static_cast<double>(potential(j) - potential(heaviest)) * unit;
    Workspace work;
    DualBound bound = dual_bound(geometry_, a_, b_, std::move(guess), work);
    result.cost_lower_bound = std::min(bound.value, result.cost);
    result.source_potential = std::move(bound.source);
    result.target_potential = std::move(bound.target);
    return result;
  }

 private:
  template <class Visit>
  void for_each_arc(const Visit& visit) const {
    std::vector<double> row(b_.size());
    int arc = 0;
    for (const std::size_t i : from_.bins) {
      geometry_.row(i, row);
      double floor = std::numeric_limits<double>::infinity();
      for (const std::size_t j : to_.bins) floor = std::min(floor, row[j]);
      for (const std::size_t j : to_.bins) visit(Digraph::arc(arc++), i, j, row[j], floor);
    }
  }

  const Geometry& geometry_;
  ConstValues a_;
  ConstValues b_;
  Side from_;
  Side to_;
  Digraph graph_;
};

}  // namespace

TransportResult solve_exactly(const Geometry& geometry, ConstValues a, ConstValues b,
                              bool keep_plan) {
  const Network network(geometry, a, b);
  const auto width = [](const TransportResult& result) {
    return result.cost - result.cost_lower_bound;
  };
  double cap = geometry.scale().spread;
  double excess = 0;
  TransportResult best = network.solve(cap, keep_plan, excess);
  while (width(best) > 1e-10 * std::abs(best.cost) && excess > 0 && 1e4 * excess < cap / 4) {
    cap = 1e4 * excess;
    TransportResult finer = network.solve(cap, keep_plan, excess);
    if (width(finer) >= width(best)) break;
    best = std::move(finer);
  }
  best.status = Status::kConverged;
  return best;
}

}  // namespace wbary
