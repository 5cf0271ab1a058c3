// A cost is known only once a search has come upon it. Until then a price above all costs stands
// for it, so a plan's cost is never understated, and pricing finds each such arc at its true cost.
#include <algorithm>
#include <numeric>

#include "base/vector_ops.h"
#include "geometry/search.h"
#include "transport/exact/hierarchy.h"

namespace wbary::exact {
namespace {

/// Searches reach this many steps' cost beyond the best partner.
constexpr double kStepsReached = 12;

constexpr std::size_t kMostKnown = 100;  ///< From the first search, for each source.

class SearchHierarchy final : public Hierarchy {
 public:
  SearchHierarchy(const Geometry& geometry, const Sides& sides, ConstValues guess, int threads)
      : geometry_(geometry),
        bins_{sides.from.bins, sides.to.bins},
        scale_(geometry.scale()),
        threads_(threads),
        known_(sides.from.size()) {
    set_nodes(kFrom, sides.from, all_of(sides.from.size()), all_of(sides.from.size() + 1));
    set_nodes(kTo, sides.to, all_of(sides.to.size()), all_of(sides.to.size() + 1));
    for (const Node bin : sides.to.bins) guess_[kTo].push_back(guess[bin]);
    guess_[kFrom].resize(known_.size());
    search(kFrom, guess_[kTo], kStepsReached * scale_.step,
           [&](Node from, const Found& found, const Order& nodes) {
             guess_[kFrom][from] = found.least;
             for (std::size_t k = 0; k < found.values.size(); ++k) {
               const Node to = nodes[found.partners[k]];
               if (k < kMostKnown || found.values[k] == found.least)
                 known_[from].push_back({to, found.values[k] + guess_[kTo][to]});
             }
           });
  }

  std::vector<Levels> all_levels() const override { return {top(), Levels{}}; }
  std::pair<double, double> range() const override { return {scale_.lowest, 2 * scale_.highest}; }

  double cost(Levels /*levels*/, Node from, Node to) const override {
    const auto found = std::ranges::find(known_[from], to, &Known::to);
    return found != known_[from].end() ? std::max(found->cost, scale_.lowest) : range().second;
  }

  std::vector<double> transform(Levels levels, ConstValues f) override {
    std::vector<double> g = guess_[kTo];
    if (levels == Levels{})
      search(kTo, f, 0,
             [&](Node to, const Found& found, const Order& /*nodes*/) { g[to] = found.least; });
    return g;
  }

  /// The known arcs are filled, most promising first, and then any others. Every move exhausts one
  /// of its ends, so the plan has no cycle.
  Flows lift(Flows plan, Levels from_levels, Levels to_levels) const override {
    if (from_levels == to_levels) return plan;
    std::vector<std::tuple<double, Node, Node>> ranked;
    for (Node from = 0; from < known_.size(); ++from) {
      for (const auto& [to, cost] : known_[from])
        ranked.emplace_back(cost - guess_[kFrom][from] - guess_[kTo][to], from, to);
    }
    std::ranges::sort(ranked);
    std::vector<Amount> supply = amounts(kFrom, 0);
    std::vector<Amount> room = amounts(kTo, 0);
    plan.clear();
    const auto fill = [&](Node from, Node to) {
      const Amount amount = std::min(supply[from], room[to]);
      if (amount > 0) plan.push_back({from, to, amount});
      supply[from] -= amount;
      room[to] -= amount;
    };
    for (const auto& [slack, from, to] : ranked) fill(from, to);
    for (Node from = 0, to = 0; from < supply.size() && to < room.size();
         supply[from] == 0 ? ++from : ++to)
      fill(from, to);
    return plan;
  }

 private:
  struct Known {
    Node to;
    double cost;
  };

  using Found = CostSearch::Found;

  /// Calls `receive(node, found, the other end's nodes by bin)` for the nodes of `end`.
  template <class Receive>
  void search(End end, ConstValues potential, double reach, const Receive& receive) const {
    std::array<std::vector<double>, 2> scalings{std::vector(geometry_.atoms(), kLogZero),
                                                std::vector(geometry_.points(), kLogZero)};
    std::array<Order, 2> nodes{Order(geometry_.atoms()), Order(geometry_.points())};
    for (const End each : {kFrom, kTo}) {
      for (Node node = 0; node < bins_[each].size(); ++node) {
        scalings[each][bins_[each][node]] = each == end ? 0 : potential[node];
        nodes[each][bins_[each][node]] = node;
      }
    }
    const CostSearch::Query query{scalings[1 - end], scalings[end]};
    geometry_.search()->find(
        end == kFrom ? CostSearch::kAtoms : CostSearch::kPoints, {&query, 1}, 1, reach, threads_,
        [&](const Found& found) { receive(nodes[end][found.member], found, nodes[1 - end]); });
  }

  /// Returns the most by which a known arc falls short of the potentials.
  double choose_known(const Potentials& potentials, CandidateArcs& candidates) const {
    const auto& [f, g] = potentials;
    std::vector<BestCandidates> columns;
    columns.reserve(g.size());
    for (const double own : g) columns.emplace_back(candidates.length, own + candidates.slack);
    double most = 0;
    for (Node from = 0; from < known_.size(); ++from) {
      BestCandidates list(candidates.length, f[from] + candidates.slack);
      for (const auto& [to, cost] : known_[from]) {
        list.consider(cost - g[to], to);
        columns[to].consider(cost - f[from], from);
      }
      candidates.record(kFrom, from, list);
      most = std::max(most, f[from] - list.least());
    }
    for (Node to = 0; to < columns.size(); ++to) candidates.record(kTo, to, columns[to]);
    return most;
  }

  void discover(const Potentials& potentials, double slack) {
    const std::vector<double>& g = potentials[kTo];
    search(kFrom, g, kStepsReached * scale_.step,
           [&](Node from, const Found& found, const Order& nodes) {
             BestCandidates list(BestCandidates::kLongest,
                                 potentials[kFrom][from] + slack + kStepsReached * scale_.step);
             for (std::size_t k = 0; k < found.values.size(); ++k)
               list.consider(found.values[k], nodes[found.partners[k]]);
             for (std::size_t k = 0; k < list.size(); ++k) {
               if (cost({}, from, list.item(k)) == range().second)
                 known_[from].push_back({list.item(k), list.value(k) + g[list.item(k)]});
             }
           });
  }

  /// While unknown arcs carry mass, their price shows in a few potentials, which every search would
  /// then have to reach. This keeps those near the guess, and returns whether there were any.
  bool confine(Values g) const {
    std::vector<double> changes(g.size());
    vec::combine(1, g, -1, guess_[kTo], changes);
    const auto middle = changes.begin() + std::ssize(changes) / 2;
    std::ranges::nth_element(changes, middle);
    const auto [lowest, highest] = std::ranges::minmax(changes);
    if (highest - lowest < scale_.highest || !(leeway_ > 0 && leeway_ < scale_.spread / 16))
      return false;
    for (std::size_t to = 0; to < g.size(); ++to)
      g[to] = guess_[kTo][to] + std::clamp(g[to] - guess_[kTo][to] - *middle, -leeway_, leeway_);
    return true;
  }

  /// The sources search once the known arcs are nearly used up. Only then do their least values
  /// bound anything.
  double find_candidates(Levels /*levels*/, const Potentials& potentials,
                         CandidateArcs& candidates) override {
    // The first plan's own potentials are those of its unknown arcs.
    const bool is_guess = std::exchange(is_first_, false) && candidates.slack > 0;
    const double shortfall = choose_known(is_guess ? guess_ : potentials, candidates);
    const double enough = scale_.step + 1e-9 * scale_.highest;
    bool searches = !is_guess && (candidates.slack > 0 || shortfall < enough);
    for (Potentials near = potentials; searches && candidates.slack == 0 && confine(near[kTo]);
         near = potentials) {
      discover(near, kInfinity);
      searches = choose_known(potentials, candidates) < enough;
      if (searches) leeway_ *= 4;
    }
    if (searches) {
      discover(potentials, candidates.slack);
      choose_known(potentials, candidates);
    }
    if (!searches && !is_guess) std::ranges::fill(candidates.least[kFrom], kLogFloor);
    std::ranges::fill(candidates.least[kTo], kLogFloor);
    return (searches ? 1e4 : 100) * static_cast<double>(known_.size());
  }

  const Geometry& geometry_;
  std::array<Order, 2> bins_;
  Geometry::Scale scale_;
  int threads_;
  Potentials guess_;
  std::vector<std::vector<Known>> known_;  ///< By source.
  double leeway_ = kStepsReached * scale_.step;
  bool is_first_ = true;
};

}  // namespace

std::unique_ptr<Hierarchy> search_hierarchy(const Geometry& geometry, const Sides& sides,
                                            ConstValues guess, int threads) {
  return std::make_unique<SearchHierarchy>(geometry, sides, guess, threads);
}

}  // namespace wbary::exact
