#include "transport/exact/moving.h"

#include "base/abandon.h"
#include "transport/exact/rung_solver.h"

namespace wbary::exact {

Basis solve_moved(const Sites& sites, const Sides& sides, const Basis& before, int threads) {
  const std::unique_ptr<Ladder> ladder = [&] {
    const Abandonment never(nullptr);
    return site_ladder(sites, sides, threads, true);
  }();
  const auto bin_of = [&](End end, Node node) {
    return (end == kFrom ? sides.from : sides.to).bins[ladder->member(end, node)];
  };
  const auto goes_on = [](const Solution& /*now*/, double /*work*/) {
    return !Abandonment::is_set(Abandonment::current());
  };

  Solution solution = top_solution(*ladder);
  if (before.plan.empty()) {
    const std::vector<Rung> rungs = ladder->rungs();
    for (std::size_t step = 1; step < rungs.size(); ++step) {
      solution = solve_rung(
          *ladder, sides, rungs[step], ladder->lift(solution.plan, rungs[step - 1], rungs[step]),
          ladder->transform({rungs[step - 1][kFrom], rungs[step][kTo]}, solution.f), goes_on);
    }
  } else {
    std::array<std::vector<Node>, 2> nodes{std::vector<Node>(sites.atoms->size()),
                                           std::vector<Node>(sites.points->size())};
    for (const End end : {kFrom, kTo}) {
      for (Node node = 0; node < ladder->size(end, 0); ++node) nodes[end][bin_of(end, node)] = node;
    }
    Flows plan = before.plan;
    std::vector<double> g(ladder->size(kTo, 0));
    for (Flow& flow : plan) {
      g[nodes[kTo][flow.to]] = before.g[flow.to];
      flow = {nodes[kFrom][flow.from], nodes[kTo][flow.to], flow.amount};
    }
    solution = solve_rung(*ladder, sides, {}, std::move(plan), std::move(g), goes_on);
  }

  Basis basis{std::move(solution.plan), std::vector<double>(sites.points->size())};
  for (Flow& flow : basis.plan) {
    basis.g[bin_of(kTo, flow.to)] = ladder->cost({}, flow.from, flow.to) - solution.f[flow.from];
    flow = {bin_of(kFrom, flow.from), bin_of(kTo, flow.to), flow.amount};
  }
  return basis;
}

}  // namespace wbary::exact
