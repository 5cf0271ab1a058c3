// The simplex needs whole numbers, so costs become multiples of about 2^-60 of the largest times
// the number of nodes. If the bounds then show that this was too coarse, because a few huge costs
// set the scale, the solve is repeated with the costs capped well above the optimum. Potentials
// that are feasible for capped costs are so for the true ones.
#include "transport/exact/rung_solver.h"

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
constexpr std::size_t kFirstOffers = 8;
constexpr std::size_t kLaterOffers = 4;
constexpr std::size_t kArcsKept = 8;

class RungSolver {
 public:
  RungSolver(Ladder& ladder, const Sides& sides, Rung rung, Watcher watcher)
      : ladder_(ladder),
        sides_(sides),
        rung_(rung),
        watcher_(watcher),
        sources_(ladder.size(kFrom, rung[kFrom])),
        targets_(ladder.size(kTo, rung[kTo])) {}

  Solution run(Flows plan, std::vector<double> g) {
    offer_plan(std::move(plan));
    if (ladder_.is_small()) offer_plan(greedy_plan());
    const auto [lowest, highest] = ladder_.range();
    best_.lower = lowest;
    best_.f.assign(sources_, lowest);
    floors_ = best_.f;
    double cap = highest - lowest;
    if (is_closed() || !(cap > 0) || !solve(cap, std::move(g)) || is_closed())
      return std::move(best_);

    if (!price({floors_, std::vector<double>(targets_)}, 1, kInfinity)) return std::move(best_);
    floors_ = offers_.least[kFrom];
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
    const double left = std::min(size, best_.cost - ladder_.range().first);
    return best_.cost - best_.lower <= std::max(share * left, 4e-15 * size);
  }

  double weigh(End end, ConstValues potential) const {
    long double sum = 0;
    for (std::size_t node = 0; node < potential.size(); ++node)
      sum += mass_of(ladder_.amounts(end, rung_[end])[node]) * potential[node];
    return static_cast<double>(sum);
  }

  void offer_plan(Flows plan) {
    const double cost = cost_of(ladder_, sides_, rung_, plan);
    if (cost > best_.cost) return;
    best_.cost = cost;
    best_.plan = std::move(plan);
  }

  /// Either end's potentials, with the other's least offers, are a feasible pair.
  bool price(const Potentials& potentials, std::size_t length, double slack) {
    offers_.length = length;
    offers_.slack = slack;
    work_ += ladder_.price(rung_, potentials, offers_);
    if (Abandonment::is_set(Abandonment::current())) return false;
    for (const End end : {kFrom, kTo}) {
      const std::vector<double>& f = end == kFrom ? offers_.least[kFrom] : potentials[kFrom];
      const std::vector<double>& g = end == kFrom ? potentials[kTo] : offers_.least[kTo];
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
      return whole(ladder_.cost(rung_, from, to) - floors_[from]);
    };
    Potentials potentials{std::vector<double>(sources_, kInfinity), std::move(g)};
    auto& [f, g_now] = potentials;
    for (const Flow& flow : best_.plan) {
      f[flow.from] =
          std::min(f[flow.from], ladder_.cost(rung_, flow.from, flow.to) - g_now[flow.to]);
    }
    std::vector<Cost> guess(sources_);
    for (Node from = 0; from < sources_; ++from) guess[from] = whole(f[from] - floors_[from]);
    Simplex simplex(targets_, best_.plan, cost, guess);
    const bool all_at_once = ladder_.is_small();
    if (!all_at_once && !price(potentials, kFirstOffers, kInfinity)) return false;
    for (bool first = true;; first = false) {
      bool improves = false;
      simplex.keep_best(kArcsKept * (sources_ + targets_));
      if (first && all_at_once) {
        add_all(simplex, whole);
      } else {
        for_each_offer([&](Node from, Node to) {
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
        offer_plan(simplex.plan());
        if (!watcher_(best_, std::exchange(work_, 0))) return false;
      }
      const auto& amounts = ladder_.amounts(kTo, rung_[kTo]);
      const Cost origin =
          simplex.g(static_cast<Node>(std::ranges::max_element(amounts) - amounts.begin()));
      for (Node from = 0; from < sources_; ++from)
        f[from] = floors_[from] + unit * static_cast<double>(simplex.f(from) + origin);
      for (Node to = 0; to < targets_; ++to)
        g_now[to] = unit * static_cast<double>(simplex.g(to) - origin);
      if (!price(potentials, kLaterOffers, 0) || !watcher_(best_, std::exchange(work_, 0)))
        return false;
      if (is_closed(1e-3 * kClosed)) return true;
    }
  }

  /// Each source in turn fills the cheapest targets that have room. Every move exhausts one of its
  /// ends, so the plan has no cycle.
  Flows greedy_plan() const {
    std::vector<Amount> room = ladder_.amounts(kTo, rung_[kTo]);
    std::vector<double> costs(targets_);
    Flows plan;
    const std::size_t stride = scattering_stride(sources_);
    for (std::size_t turn = 0; turn < sources_; ++turn) {
      const auto from = static_cast<Node>(turn * stride % sources_);
      ladder_.costs_from(rung_, from, costs);
      for (Node to = 0; to < targets_; ++to) costs[to] = room[to] > 0 ? costs[to] : kInfinity;
      for (Amount left = ladder_.amounts(kFrom, rung_[kFrom])[from]; left > 0;) {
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
      ladder_.costs_from(rung_, from, costs);
      for (Node to = 0; to < targets_; ++to)
        simplex.add({from, to, whole(costs[to] - floors_[from])});
    }
  }

  /// Each pair once.
  template <class Visit>
  void for_each_offer(const Visit& visit) const {
    const std::size_t length = offers_.length;
    const auto partners = [&](End end, Node node) {
      return std::span(offers_.partners[end]).subspan(node * length, length);
    };
    for (Node from = 0; from < sources_; ++from) {
      for (const Node to : partners(kFrom, from)) {
        if (to != Offers::kNone) visit(from, to);
      }
    }
    for (Node to = 0; to < targets_; ++to) {
      for (const Node from : partners(kTo, to)) {
        if (from != Offers::kNone && std::ranges::count(partners(kFrom, from), to) == 0)
          visit(from, to);
      }
    }
  }

  Ladder& ladder_;
  const Sides& sides_;
  Rung rung_;
  Watcher watcher_;
  std::size_t sources_;
  std::size_t targets_;
  std::vector<double> floors_;  ///< Taken from each source's costs before they are capped.
  Offers offers_;
  Solution best_;
  double work_ = 0;
};

}  // namespace

double cost_of(const Ladder& ladder, const Sides& sides, Rung rung, const Flows& plan) {
  const std::vector<Amount>& from = ladder.amounts(kFrom, rung[kFrom]);
  const std::vector<Amount>& to = ladder.amounts(kTo, rung[kTo]);
  long double sum = 0;
  for (const Flow& flow : plan) {
    if (!sides.is_trace(flow.amount, from[flow.from], to[flow.to]))
      sum += mass_of(flow.amount) * ladder.cost(rung, flow.from, flow.to);
  }
  return static_cast<double>(sum);
}

Solution solve_rung(Ladder& ladder, const Sides& sides, Rung rung, Flows plan,
                    std::vector<double> g, Watcher watcher) {
  return RungSolver(ladder, sides, rung, watcher).run(std::move(plan), std::move(g));
}

}  // namespace wbary::exact
