// The simplex needs whole numbers, so costs become multiples of about 2^-60 of the largest times
// the number of nodes. If the bounds then show that this was too coarse, because a few huge costs
// set the scale, the solve is repeated with the costs capped well above the optimum. Potentials
// that are feasible for capped costs are so for the true ones.
#include "transport/exact/level_solver.h"

#include <algorithm>
#include <cmath>

#include "base/abandon.h"
#include "base/logs.h"
#include "transport/exact/simplex.h"

namespace wbary::exact {
namespace {

using Cost = Simplex::Cost;
/// Bounds this close, as a share of the cost, are as good as equal.
constexpr double kClosed = 1e-10;
/// About a tenth of a second.
constexpr double kSlice = 1e8;
/// For each node: arcs to begin with, to add after each solve, and to keep.
constexpr std::size_t kFirstCandidates = 8;
constexpr std::size_t kLaterCandidates = 4;
constexpr std::size_t kArcsKept = 8;

class LevelSolver {
 public:
  LevelSolver(Hierarchy& hierarchy, const Sides& sides, Levels levels, Watcher watcher)
      : hierarchy_(hierarchy),
        sides_(sides),
        levels_(levels),
        watcher_(watcher),
        sources_(hierarchy.size(kFrom, levels[kFrom])),
        targets_(hierarchy.size(kTo, levels[kTo])) {}

  Solution run(Flows plan, std::vector<double> g) {
    keep_if_cheaper(std::move(plan));
    if (hierarchy_.is_small()) keep_if_cheaper(greedy_plan());
    const auto [lowest, highest] = hierarchy_.range();
    best_.lower = lowest;
    best_.f.assign(sources_, lowest);
    floors_ = best_.f;
    double cap = highest - lowest;
    if (is_closed() || !(cap > 0) || !solve(cap, std::move(g)) || is_closed())
      return std::move(best_);

    if (!price({floors_, std::vector<double>(targets_)}, 1, kInfinity)) return std::move(best_);
    floors_ = candidates_.least[kFrom];
    const double least = weigh(kFrom, floors_);
    for (double margin = 1e4; !is_closed() && margin < 1e17;) {
      const double before = best_.cost - least;
      if (!(before > 0 && margin * before < cap / 4)) break;
      if (!solve(margin * before, std::vector<double>(targets_))) break;
      // If the plan is not much cheaper for it, the cap was too low.
      if (best_.cost - least > before / 4) margin *= 1e4;
    }
    return std::move(best_);
  }

 private:
  /// What every plan pays is no measure of the gap, down to its rounding error.
  bool is_closed(double share = kClosed) const {
    const double size = std::abs(best_.cost);
    const double left = std::min(size, best_.cost - hierarchy_.range().first);
    return best_.cost - best_.lower <= std::max(share * left, 4e-15 * size);
  }

  double weigh(End end, ConstValues potential) const {
    long double sum = 0;
    for (std::size_t node = 0; node < potential.size(); ++node)
      sum += mass_of(hierarchy_.amounts(end, levels_[end])[node]) * potential[node];
    return static_cast<double>(sum);
  }

  void keep_if_cheaper(Flows plan) {
    const double cost = cost_of(hierarchy_, sides_, levels_, plan);
    if (cost > best_.cost) return;
    best_.cost = cost;
    best_.plan = std::move(plan);
  }

  /// Either end's potentials, with the other's least candidates, are a feasible pair.
  bool price(const Potentials& potentials, std::size_t length, double slack) {
    candidates_.length = length;
    candidates_.slack = slack;
    work_ += hierarchy_.price(levels_, potentials, candidates_);
    if (Abandonment::is_set(Abandonment::current())) return false;
    for (const End end : {kFrom, kTo}) {
      const std::vector<double>& f = end == kFrom ? candidates_.least[kFrom] : potentials[kFrom];
      const std::vector<double>& g = end == kFrom ? potentials[kTo] : candidates_.least[kTo];
      const auto size = [](ConstValues x) {
        return std::abs(std::ranges::max(x, {}, [](double value) { return std::abs(value); }));
      };
      const double bound = weigh(kFrom, f) + weigh(kTo, g) - 1e-15 * (size(f) + size(g));
      if (bound <= best_.lower) continue;
      best_.lower = bound;
      best_.f = f;
    }
    return true;
  }

  /// Returns false if it was stopped.
  bool solve(double cap, std::vector<double> g) {
    const auto nodes = static_cast<double>(sources_ + targets_ + 1);
    const double unit = std::max(std::ldexp(1.0, std::ilogb(cap * nodes) - 59), 1e-305);
    const auto whole = [cap, per_unit = 1 / unit](double value) {
      return std::llrint(std::clamp(value, -cap, cap) * per_unit);
    };
    const auto cost = [&](Node from, Node to) -> Cost {
      return whole(hierarchy_.cost(levels_, from, to) - floors_[from]);
    };
    Potentials potentials{std::vector<double>(sources_, kInfinity), std::move(g)};
    auto& [f, g_now] = potentials;
    for (const Flow& flow : best_.plan) {
      f[flow.from] =
          std::min(f[flow.from], hierarchy_.cost(levels_, flow.from, flow.to) - g_now[flow.to]);
    }
    std::vector<Cost> guess(sources_);
    for (Node from = 0; from < sources_; ++from) guess[from] = whole(f[from] - floors_[from]);
    Simplex simplex(targets_, best_.plan, cost, guess);
    const bool all_at_once = hierarchy_.is_small();
    if (!all_at_once && !price(potentials, kFirstCandidates, kInfinity)) return false;
    for (bool first = true;; first = false) {
      bool improves = false;
      simplex.keep_best(kArcsKept * (sources_ + targets_));
      if (first && all_at_once) {
        add_all(simplex, whole);
      } else {
        for_each_candidate([&](Node from, Node to) {
          const Simplex::Arc arc{from, to, cost(from, to)};
          const bool better = arc.cost < simplex.f(from) + simplex.g(to);
          improves = improves || better;
          if (better || first) simplex.add(arc);
        });
      }
      if (!first && !improves) return true;
      for (bool done = false; !done;) {
        const double before = simplex.work();
        done = simplex.improve(std::max(kSlice, 50 * nodes));
        work_ += simplex.work() - before;
        keep_if_cheaper(simplex.plan());
        if (!watcher_(best_, std::exchange(work_, 0))) return false;
      }
      const auto& amounts = hierarchy_.amounts(kTo, levels_[kTo]);
      const Cost origin =
          simplex.g(static_cast<Node>(std::ranges::max_element(amounts) - amounts.begin()));
      for (Node from = 0; from < sources_; ++from)
        f[from] = floors_[from] + unit * static_cast<double>(simplex.f(from) + origin);
      for (Node to = 0; to < targets_; ++to)
        g_now[to] = unit * static_cast<double>(simplex.g(to) - origin);
      if (!price(potentials, kLaterCandidates, 0) || !watcher_(best_, std::exchange(work_, 0)))
        return false;
      if (is_closed(1e-3 * kClosed)) return true;
    }
  }

  /// Each source in turn fills the cheapest targets that have room. Every move exhausts one of its
  /// ends, so the plan has no cycle.
  Flows greedy_plan() const {
    std::vector<Amount> room = hierarchy_.amounts(kTo, levels_[kTo]);
    std::vector<double> costs(targets_);
    Flows plan;
    const std::size_t stride = scattering_stride(sources_);
    for (std::size_t turn = 0; turn < sources_; ++turn) {
      const auto from = static_cast<Node>(turn * stride % sources_);
      hierarchy_.costs_from(levels_, from, costs);
      for (Node to = 0; to < targets_; ++to) costs[to] = room[to] > 0 ? costs[to] : kInfinity;
      for (Amount left = hierarchy_.amounts(kFrom, levels_[kFrom])[from]; left > 0;) {
        const auto to = static_cast<Node>(std::ranges::min_element(costs) - costs.begin());
        plan.push_back({from, to, std::min(left, room[to])});
        left -= plan.back().amount;
        room[to] -= plan.back().amount;
        costs[to] = kInfinity;
      }
    }
    return plan;
  }

  template <class Whole>
  void add_all(Simplex& simplex, const Whole& whole) const {
    std::vector<double> costs(targets_);
    simplex.expect(sources_ * targets_, std::min(sources_, targets_));
    const std::size_t stride = scattering_stride(sources_);
    for (std::size_t turn = 0; turn < sources_; ++turn) {
      const auto from = static_cast<Node>(turn * stride % sources_);
      hierarchy_.costs_from(levels_, from, costs);
      for (Node to = 0; to < targets_; ++to)
        simplex.add({from, to, whole(costs[to] - floors_[from])});
    }
  }

  /// Each pair once.
  template <class Visit>
  void for_each_candidate(const Visit& visit) const {
    const std::size_t length = candidates_.length;
    const auto partners = [&](End end, Node node) {
      return std::span(candidates_.partners[end]).subspan(node * length, length);
    };
    for (Node from = 0; from < sources_; ++from) {
      for (const Node to : partners(kFrom, from)) {
        if (to != CandidateArcs::kNone) visit(from, to);
      }
    }
    for (Node to = 0; to < targets_; ++to) {
      for (const Node from : partners(kTo, to)) {
        if (from != CandidateArcs::kNone && std::ranges::count(partners(kFrom, from), to) == 0)
          visit(from, to);
      }
    }
  }

  Hierarchy& hierarchy_;
  const Sides& sides_;
  Levels levels_;
  Watcher watcher_;
  std::size_t sources_;
  std::size_t targets_;
  std::vector<double> floors_;  ///< Taken from each source's costs before they are capped.
  CandidateArcs candidates_;
  Solution best_;
  double work_ = 0;
};

}  // namespace

double cost_of(const Hierarchy& hierarchy, const Sides& sides, Levels levels, const Flows& plan) {
  const std::vector<Amount>& from = hierarchy.amounts(kFrom, levels[kFrom]);
  const std::vector<Amount>& to = hierarchy.amounts(kTo, levels[kTo]);
  long double sum = 0;
  for (const Flow& flow : plan) {
    if (!sides.is_trace(flow.amount, from[flow.from], to[flow.to]))
      sum += mass_of(flow.amount) * hierarchy.cost(levels, flow.from, flow.to);
  }
  return static_cast<double>(sum);
}

Solution solve_levels(Hierarchy& hierarchy, const Sides& sides, Levels levels, Flows plan,
                      std::vector<double> g, Watcher watcher) {
  return LevelSolver(hierarchy, sides, levels, watcher).run(std::move(plan), std::move(g));
}

}  // namespace wbary::exact
