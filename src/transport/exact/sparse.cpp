// Mass that a first, greedy plan cannot place goes to an artificial target, and an artificial
// source makes up for it. Their price rises until they are left with each other.
#include "transport/exact/sparse.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/abandon.h"
#include "base/logs.h"
#include "base/refuse.h"
#include "transport/exact/simplex.h"

namespace wbary::exact {
namespace {

class SparseSolver {
 public:
  SparseSolver(const SparseCosts& given, ConstValues a, ConstValues b)
      : given_(given),
        sides_(a, b),
        sources_(static_cast<Node>(sides_.from.size())),
        targets_(static_cast<Node>(sides_.to.size())),
        solution_{std::vector<double>(given.costs.size()), std::vector(a.size(), kInfinity),
                  std::vector(b.size(), kInfinity)} {
    const std::vector<Node> from = nodes_of(sides_.from, a.size());
    const std::vector<Node> to = nodes_of(sides_.to, b.size());
    for (std::size_t k = 0; k < given.costs.size(); ++k) {
      if (row(k) >= a.size() || column(k) >= b.size() ||
          !(std::abs(given.costs[k]) < 1e100 || given.costs[k] == kInfinity)) {
        refuse(
            "the cost from row {} to column {} is {}, but must be a number within a shape of "
            "({}, {})",
            given.rows[k], given.columns[k], given.costs[k], a.size(), b.size());
      }
      if (from[row(k)] == kAbsent || to[column(k)] == kAbsent || given.costs[k] == kInfinity)
        continue;
      arcs_.push_back({from[row(k)], to[column(k)], given.costs[k], k});
      lowest_ = std::min(lowest_, given.costs[k]);
      highest_ = std::max(highest_, given.costs[k]);
    }
    std::ranges::sort(arcs_, {},
                      [](const Arc& arc) { return std::tuple(arc.from, arc.to, arc.cost); });
  }

  SparseSolution run(ConstValues guess) {
    const double range = highest_ > lowest_ ? highest_ - lowest_ : 1;
    const double longest_path = range * (sources_ + targets_ + 2);
    Flows plan = greedy_plan(guess);
    for (double price = range;; price *= 16) {
      plan = improve(plan, price, longest_path + 4 * price);
      const Flow stray = unplaced(plan);
      if (mass_of(stray.amount) <= 1e-12) break;
      if (price < longest_path) continue;
      refuse(
          "no plan is feasible: {:.3g}% of the mass, such as some of row {}, has no way along "
          "the entries of the sparse cost",
          100 * mass_of(stray.amount), sides_.from.bins[stray.from]);
    }
    for (const auto& [from, to, amount] : plan) {
      if (from < sources_ && to < targets_)
        solution_.masses[find(from, to).number] = mass_of(amount);
    }
    fill_potentials();
    return std::move(solution_);
  }

 private:
  static constexpr Node kAbsent = ~Node{0};
  struct Arc {
    Node from, to;
    double cost;
    std::size_t number;
  };

  static std::vector<Node> nodes_of(const Side& side, std::size_t bins) {
    std::vector<Node> nodes(bins, kAbsent);
    for (Node node = 0; node < side.size(); ++node) nodes[side.bins[node]] = node;
    return nodes;
  }
  std::size_t row(std::size_t k) const { return static_cast<std::size_t>(given_.rows[k]); }
  std::size_t column(std::size_t k) const { return static_cast<std::size_t>(given_.columns[k]); }

  const Arc& find(Node from, Node to) const {
    return *std::ranges::lower_bound(arcs_, std::pair(from, to), {},
                                     [](const Arc& arc) { return std::pair(arc.from, arc.to); });
  }

  /// Every move exhausts one of its ends, so the plan has no cycle.
  Flows greedy_plan(ConstValues guess) const {
    std::vector<Arc> sorted = arcs_;
    if (!guess.empty()) {
      std::vector<double> f(sources_, kInfinity);
      for (Arc& arc : sorted)
        f[arc.from] = std::min(f[arc.from], arc.cost -= guess[sides_.to.bins[arc.to]]);
      for (Arc& arc : sorted) arc.cost -= f[arc.from];
    }
    std::ranges::stable_sort(sorted, {}, &Arc::cost);
    std::vector<Amount> supply = sides_.from.amounts;
    std::vector<Amount> room = sides_.to.amounts;
    Flows plan;
    for (const Arc& arc : sorted) {
      const Amount amount = std::min(supply[arc.from], room[arc.to]);
      if (amount == 0) continue;
      plan.push_back({arc.from, arc.to, amount});
      supply[arc.from] -= amount;
      room[arc.to] -= amount;
    }
    for (Node from = 0; from < sources_; ++from) {
      if (supply[from] > 0) plan.push_back({from, targets_, supply[from]});
    }
    for (Node to = 0; to < targets_; ++to) {
      if (room[to] > 0) plan.push_back({sources_, to, room[to]});
    }
    plan.push_back({sources_, targets_, 1});  // It keeps both artificial nodes in the plan.
    return plan;
  }

  /// No potential exceeds `largest`.
  Flows improve(const Flows& plan, double price, double largest) {
    const double unit = std::ldexp(1.0, std::ilogb(largest) - 59);
    const auto whole = [&](double cost) { return static_cast<Simplex::Cost>(cost / unit); };
    const auto cost = [&](Node from, Node to) {
      if (from < sources_ && to < targets_) return whole(find(from, to).cost - lowest_);
      return from == sources_ && to == targets_ ? 0 : whole(price);
    };
    Simplex simplex(targets_ + 1, plan, cost, std::vector<Simplex::Cost>(sources_ + 1));
    simplex.expect(arcs_.size() + sources_ + targets_ + 1,
                   static_cast<std::size_t>(std::sqrt(static_cast<double>(arcs_.size()))));
    for (const Arc& arc : arcs_) simplex.add({arc.from, arc.to, whole(arc.cost - lowest_)});
    for (Node from = 0; from < sources_; ++from) simplex.add({from, targets_, whole(price)});
    for (Node to = 0; to <= targets_; ++to) simplex.add({sources_, to, cost(sources_, to)});
    while (!simplex.improve(1e7)) {
      if (Abandonment::is_set(Abandonment::current())) throw Stopped();
    }
    const Simplex::Cost origin = simplex.g(0);
    for (Node from = 0; from < sources_; ++from) {
      solution_.f[sides_.from.bins[from]] =
          lowest_ + unit * static_cast<double>(simplex.f(from) + origin);
    }
    for (Node to = 0; to < targets_; ++to)
      solution_.g[sides_.to.bins[to]] = unit * static_cast<double>(simplex.g(to) - origin);
    return simplex.plan();
  }

  /// All that goes to the artificial target, and the source that sends most.
  Flow unplaced(const Flows& plan) const {
    Flow all{0, targets_, 0};
    Amount most = 0;
    for (const auto& [from, to, amount] : plan) {
      if (from == sources_ || to != targets_) continue;
      all.amount += amount;
      if (amount > most) all.from = from;
      most = std::max(most, amount);
    }
    return all;
  }

  /// An empty bin gets the highest potential that its arcs allow, or 0 if they allow any.
  void fill_potentials() {
    for (const bool of_rows : {true, false}) {
      std::vector<double>& own = of_rows ? solution_.f : solution_.g;
      const std::vector<double>& other = of_rows ? solution_.g : solution_.f;
      std::vector<double> allowed(own.size(), kInfinity);
      for (std::size_t k = 0; k < given_.costs.size(); ++k) {
        const auto [near, far] =
            of_rows ? std::pair(row(k), column(k)) : std::pair(column(k), row(k));
        if (other[far] < kInfinity)
          allowed[near] = std::min(allowed[near], given_.costs[k] - other[far]);
      }
      for (std::size_t k = 0; k < own.size(); ++k) {
        if (own[k] == kInfinity) own[k] = allowed[k] < kInfinity ? allowed[k] : 0;
      }
    }
  }

  const SparseCosts& given_;
  Sides sides_;
  Node sources_, targets_;  ///< These are also the artificial nodes' numbers.
  SparseSolution solution_;
  std::vector<Arc> arcs_;  ///< Between bins with mass, in order.
  double lowest_ = kInfinity;
  double highest_ = -kInfinity;
};

}  // namespace

SparseSolution solve_sparse(const SparseCosts& arcs, ConstValues a, ConstValues b,
                            ConstValues guess) {
  return SparseSolver(arcs, a, b).run(guess);
}

}  // namespace wbary::exact
