// The network simplex on the few arcs that a rough regularized plan uses, and then on any that a
// pass over the matrix finds violated.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

#include "base/abandon.h"
#include "base/logs.h"
#include "transport/dense/row_passes.h"
#include "transport/exact/simplex.h"

namespace wbary::exact {
namespace {

/// By counting, to within an eighth of each weight.
std::vector<Candidate> heaviest_first(const std::vector<Candidate>& arcs) {
  const auto rank = [](const Candidate& arc) {
    return std::clamp(
        (std::bit_cast<std::int32_t>(1.0F) - std::bit_cast<std::int32_t>(arc.weight)) >> 20, 0, 62);
  };
  std::array<std::size_t, 64> starts{};
  for (const Candidate& arc : arcs) ++starts[rank(arc) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Candidate> sorted(arcs.size());
  for (const Candidate& arc : arcs) sorted[starts[rank(arc)]++] = arc;
  return sorted;
}

/// Every move exhausts one of its ends, so the plan has no cycle.
Flows first_plan(CostView costs, const Sides& sides, const std::vector<Candidate>& arcs,
                 ConstValues g) {
  std::vector<Amount> supply = sides.from.amounts;
  std::vector<Amount> room = sides.to.amounts;
  Flows plan;
  plan.reserve(costs.rows + costs.columns);
  const auto send = [&](Node from, Node to) {
    const Amount amount = std::min(supply[from], room[to]);
    if (amount == 0) return;
    plan.push_back({from, to, amount});
    supply[from] -= amount;
    room[to] -= amount;
  };
  for (const Candidate& arc : heaviest_first(arcs)) send(arc.from, arc.to);
  std::vector<Node> open;
  for (Node to = 0; to < costs.columns; ++to) {
    if (room[to] > 0) open.push_back(to);
  }
  for (Node from = 0; from < costs.rows; ++from) {
    while (supply[from] > 0 && !open.empty()) {
      const auto best =
          std::ranges::min_element(open, {}, [&](Node to) { return costs.at(from, to) - g[to]; });
      send(from, *best);
      if (room[*best] > 0) continue;
      *best = open.back();
      open.pop_back();
    }
  }
  return plan;
}

}  // namespace

void solve_by_simplex(CostView costs, ConstValues a, ConstValues b, double lowest, double highest,
                      bool warm, int threads, DenseSolution& solution) {
  solution.moves.clear();
  const Sides sides(a, b);
  if (sides.from.size() != a.size() || sides.to.size() != b.size()) return;
  std::vector<double>& g = solution.g;
  std::vector<Candidate> arcs = likely_arcs(costs, a, b, g, warm);
  const Flows plan = first_plan(costs, sides, arcs, g);

  const double range = highest - lowest;
  const std::size_t nodes = costs.rows + costs.columns;
  const double unit = std::ldexp(1.0, std::ilogb(range * static_cast<double>(nodes + 1)) - 59);
  const auto whole = [per_unit = 1 / unit](double value) {
    return static_cast<Simplex::Cost>(value * per_unit);
  };
  const auto cost = [&](Node from, Node to) { return whole(costs.at(from, to) - lowest); };
  std::vector<Simplex::Cost> guess(costs.rows, whole(range));
  for (const Flow& flow : plan)
    guess[flow.from] =
        std::min(guess[flow.from],
                 whole(std::clamp(costs.at(flow.from, flow.to) - lowest - (g[flow.to] - g[0]),
                                  -range, range)));
  Simplex simplex(costs.columns, plan, cost, guess);
  simplex.expect(2 * arcs.size(),
                 static_cast<std::size_t>(2 * std::sqrt(static_cast<double>(nodes))));
  std::vector<double> f(costs.rows);
  for (bool first = true;; first = false) {
    bool improves = first;
    for (const Candidate& arc : arcs) {
      const Simplex::Arc added{arc.from, arc.to, cost(arc.from, arc.to)};
      improves = improves || added.cost < simplex.f(arc.from) + simplex.g(arc.to);
      simplex.add(added);
    }
    if (!improves) break;
    while (!simplex.improve(1e7) && !Abandonment::is_set(Abandonment::current())) {
    }
    if (Abandonment::is_set(Abandonment::current())) return;
    const Simplex::Cost origin = simplex.g(0);
    for (Node from = 0; from < f.size(); ++from)
      f[from] = lowest + unit * static_cast<double>(simplex.f(from) + origin);
    for (Node to = 0; to < g.size(); ++to)
      g[to] = unit * static_cast<double>(simplex.g(to) - origin);
    arcs.clear();
    add_violated_arcs(costs, f, g, 4e-16 * std::max(-lowest, highest), threads, arcs);

    simplex.keep_best(16 * nodes);
  }
  for (const auto& [from, to, amount] : simplex.plan()) {
    if (!sides.is_trace(amount, sides.from.amounts[from], sides.to.amounts[to]))
      solution.moves.push_back({from, to, mass_of(amount)});
  }
}

}  // namespace wbary::exact
