#include "transport/exact/moving.h"

#include "base/abandon.h"
#include "transport/exact/level_solver.h"

namespace wbary::exact {

Basis solve_moved(const Sites& sites, const Sides& sides, const Basis& before, int threads) {
  const std::unique_ptr<Hierarchy> hierarchy = [&] {
    const Abandonment never(nullptr);
    return site_hierarchy(sites, sides, threads, true);
  }();
  const auto bin_of = [&](End end, Node node) {
    return (end == kFrom ? sides.from : sides.to).bins[hierarchy->member(end, node)];
  };
  const auto goes_on = [](const Solution& /*now*/, double /*work*/) {
    return !Abandonment::is_set(Abandonment::current());
  };

  Solution solution = top_solution(*hierarchy);
  if (before.plan.empty()) {
    const std::vector<Levels> all_levels = hierarchy->all_levels();
    for (std::size_t step = 1; step < all_levels.size(); ++step) {
      solution = solve_levels(
          *hierarchy, sides, all_levels[step],
          hierarchy->lift(solution.plan, all_levels[step - 1], all_levels[step]),
          hierarchy->transform({all_levels[step - 1][kFrom], all_levels[step][kTo]}, solution.f),
          goes_on);
    }
  } else {
    std::array<std::vector<Node>, 2> nodes{std::vector<Node>(sites.atoms->size()),
                                           std::vector<Node>(sites.points->size())};
    for (const End end : {kFrom, kTo}) {
      for (Node node = 0; node < hierarchy->size(end, 0); ++node)
        nodes[end][bin_of(end, node)] = node;
    }
    Flows plan = before.plan;
    std::vector<double> g(hierarchy->size(kTo, 0));
    for (Flow& flow : plan) {
      g[nodes[kTo][flow.to]] = before.g[flow.to];
      flow = {nodes[kFrom][flow.from], nodes[kTo][flow.to], flow.amount};
    }
    solution = solve_levels(*hierarchy, sides, {}, std::move(plan), std::move(g), goes_on);
  }

  Basis basis{std::move(solution.plan), std::vector<double>(sites.points->size())};
  for (Flow& flow : basis.plan) {
    basis.g[bin_of(kTo, flow.to)] = hierarchy->cost({}, flow.from, flow.to) - solution.f[flow.from];
    flow = {bin_of(kFrom, flow.from), bin_of(kTo, flow.to), flow.amount};
  }
  return basis;
}

}  // namespace wbary::exact
