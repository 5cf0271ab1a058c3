// Exact transport on LEMON's network simplex, which needs integers. Masses become multiples of
// 2^-60. Costs, less their row's least, become multiples of about 2^-48 of the largest. If the
// bounds then show that this was too coarse, because a few huge costs set the scale, the solve is
// repeated with costs capped well above the optimum.
//
// A large problem starts on the arcs that rough potentials favour. Arcs that could improve the
// solution are added until there are none or, failing that, all arcs are used.
#include "transport/exact.h"

#include <lemon/network_simplex.h>
#include <lemon/static_graph.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <limits>
#include <numeric>

#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"

namespace wbary {
namespace {

struct Interruption {};

/// LEMON's simplex has no way to be stopped, but each pivot that moves anything adds to a flow.
struct Flow {
  constexpr Flow(std::int64_t amount = 0) : value(amount) {}
  constexpr operator std::int64_t() const { return value; }
  Flow& operator+=(std::int64_t amount) {
    if (Abandonment::is_set(Abandonment::current())) throw Interruption();
    value += amount;
    return *this;
  }
  Flow& operator-=(std::int64_t amount) { return *this += -amount; }
  Flow operator-(const std::convertible_to<std::int64_t> auto& amount) const {
    return value - amount;
  }

  std::int64_t value;
};

}  // namespace
}  // namespace wbary

template <>
struct std::numeric_limits<wbary::Flow> : std::numeric_limits<std::int64_t> {
  static constexpr wbary::Flow infinity() { return max(); }
};

namespace wbary {
namespace {

using Digraph = lemon::StaticDigraph;
constexpr double kMassUnit = 0x1p-60;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
/// LEMON's arrays for the graph and the simplex, and ours for the arcs and their costs.
constexpr double kBytesPerArc = 88;
constexpr double kFewArcs = 20000;
constexpr int kMostAttempts = 20;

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

/// The few lowest offers under a ceiling.
class Shortlist {
 public:
  explicit Shortlist(double ceiling) { best_.fill({ceiling, -1}); }

  void offer(double value, int node) {
    if (value >= best_.back().first) return;
    best_.back() = {value, node};
    for (std::size_t k = best_.size() - 1; k > 0 && value < best_[k - 1].first; --k)
      std::swap(best_[k], best_[k - 1]);
  }
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& entry : best_) {
      if (entry.second >= 0) visit(entry.second);
    }
  }

 private:
  std::array<std::pair<double, int>, 16> best_;
};

/// Sources are the nodes from 0, and targets follow them.
class FlowNetwork {
 public:
  FlowNetwork(const Geometry& geometry, ConstValues a, ConstValues b,
              const std::function<DualBound()>& rough, Abandonment::Flag stop)
      : geometry_(geometry),
        stop_(stop),
        a_(a),
        b_(b),
        from_(a),
        to_(b),
        row_(b.size()),
        potentials_(from_.size() + to_.size()) {
    const double arcs = static_cast<double>(from_.size()) * to_.size();
    const std::string what =
        fmt::format("an exact solve from {} to {} non-empty bins", from_.size(), to_.size());
    require_memory(kBytesPerArc * arcs, what);
    if (arcs > 2e9)
      refuse("{} has more than 2e9 arcs and would need {}", what,
             format_bytes(kBytesPerArc * arcs));
    for (int i = 0; i < from_.size(); ++i) {
      load_row(i);
      floors_.push_back(
          row_[std::ranges::min(to_.bins, {}, [&](std::size_t j) { return row_[j]; })]);
    }
    if (arcs <= kFewArcs) {
      use_all_arcs();
      return;
    }
    const DualBound guess = rough();
    for (int i = 0; i < from_.size(); ++i)
      potentials_[i] = guess.source[from_.bins[i]] - floors_[i];
    for (int j = 0; j < to_.size(); ++j) potentials_[from_.size() + j] = guess.target[to_.bins[j]];
    add_feasible_arcs();
    add_cheapest_arcs(kInfinity, kInfinity);
  }

  /// Solves with costs capped at `cap` above their row's least.
  TransportResult solve(double cap, bool keep_plan) {
    const double unit =
        cap > 0
            ? std::ldexp(1.0, std::ilogb(cap * static_cast<double>(potentials_.size() + 1)) - 58)
            : 1;
    run_simplex(cap, unit);
    for (int attempt = 1; !complete_ && add_cheapest_arcs(cap, -unit - 1e-15 * cap); ++attempt) {
      if (attempt == kMostAttempts) use_all_arcs();
      run_simplex(cap, unit);
    }

    TransportResult result;
    if (keep_plan) result.plan.resize(a_.size() * b_.size());
    excess_ = 0;
    for_each_arc([&](std::size_t arc, int i, std::size_t bin) {
      const double mass = static_cast<double>(flows_[arc]) * kMassUnit;
      result.cost += mass * row_[bin];
      excess_ += mass * (row_[bin] - floors_[i]);
      if (keep_plan) result.plan[from_.bins[i] * b_.size() + bin] = mass;
    });
    std::vector<double> guess(b_.size());
    for (int j = 0; j < to_.size(); ++j) guess[to_.bins[j]] = potentials_[from_.size() + j];
    Workspace work;
    DualBound bound = dual_bound(geometry_, a_, b_, std::move(guess), work);
    result.cost_lower_bound = std::min(bound.value, result.cost);
    result.source_potential = std::move(bound.source);
    result.target_potential = std::move(bound.target);
    return result;
  }

  /// The last plan's cost above its rows' least costs.
  double excess() const { return excess_; }

 private:
  void load_row(int i) {
    if (Abandonment::is_set(stop_)) throw Interruption();
    geometry_.row(from_.bins[i], row_);
  }

  /// Calls `visit(arc, source, target's bin)` with the source's row loaded.
  template <class Visit>
  void for_each_arc(const Visit& visit) {
    for (std::size_t arc = 0; arc < arcs_.size(); ++arc) {
      const auto [i, node] = arcs_[arc];
      if (arc == 0 || i != arcs_[arc - 1].first) load_row(i);
      visit(arc, i, to_.bins[node - from_.size()]);
    }
  }

  void use_all_arcs() {
    complete_ = true;
    arcs_.clear();
    for (int i = 0; i < from_.size(); ++i) {
      for (int j = 0; j < to_.size(); ++j) arcs_.emplace_back(i, from_.size() + j);
    }
  }

  /// The north-west corner rule, so that some plan exists on any set of arcs with these.
  void add_feasible_arcs() {
    std::int64_t sent = from_.units[0];
    std::int64_t received = to_.units[0];
    for (int i = 0, j = 0;;) {
      arcs_.emplace_back(i, from_.size() + j);
      const bool more_sources = i + 1 < from_.size();
      if (!more_sources && j + 1 == to_.size()) return;
      if (more_sources && sent <= received) {
        sent += from_.units[++i];
      } else {
        received += to_.units[++j];
      }
    }
  }

  /// Adds each node's arcs of least reduced cost under `ceiling`. Returns whether any is new.
  bool add_cheapest_arcs(double cap, double ceiling) {
    const std::size_t before = arcs_.size();
    std::vector<Shortlist> columns(to_.size(), Shortlist(ceiling));
    for (int i = 0; i < from_.size(); ++i) {
      load_row(i);
      Shortlist row(ceiling);
      for (int j = 0; j < to_.size(); ++j) {
        const double reduced = std::min(row_[to_.bins[j]] - floors_[i], cap) - potentials_[i] -
                               potentials_[from_.size() + j];
        row.offer(reduced, j);
        columns[j].offer(reduced, i);
      }
      row.for_each([&](int j) { arcs_.emplace_back(i, from_.size() + j); });
    }
    for (int j = 0; j < to_.size(); ++j)
      columns[j].for_each([&](int i) { arcs_.emplace_back(i, from_.size() + j); });
    std::ranges::sort(arcs_);
    arcs_.erase(std::unique(arcs_.begin(), arcs_.end()), arcs_.end());
    return arcs_.size() > before;
  }

  void run_simplex(double cap, double unit) {
    Digraph graph;
    graph.build(static_cast<int>(potentials_.size()), arcs_.begin(), arcs_.end());
    Digraph::ArcMap<std::int64_t> costs(graph);
    for_each_arc([&](std::size_t arc, int i, std::size_t bin) {
      costs[Digraph::arc(static_cast<int>(arc))] =
          std::llrint(std::min(row_[bin] - floors_[i], cap) / unit);
    });
    Digraph::NodeMap<std::int64_t> supplies(graph);
    for (int i = 0; i < from_.size(); ++i) supplies[Digraph::node(i)] = from_.units[i];
    for (int j = 0; j < to_.size(); ++j) supplies[Digraph::node(from_.size() + j)] = -to_.units[j];
    lemon::NetworkSimplex<Digraph, Flow, std::int64_t> simplex(graph);
    const Abandonment scope(stop_);
    if (simplex.costMap(costs).supplyMap(supplies).run() != decltype(simplex)::OPTIMAL)
      fail("the network simplex found no optimum");

    flows_.resize(arcs_.size());
    for (int arc = 0; arc < graph.arcNum(); ++arc) flows_[arc] = simplex.flow(Digraph::arc(arc));
    const auto heaviest = static_cast<int>(std::ranges::max_element(to_.units) - to_.units.begin());
    const std::int64_t origin = simplex.potential(Digraph::node(from_.size() + heaviest));
    for (int node = 0; node < graph.nodeNum(); ++node) {
      potentials_[node] = static_cast<double>(simplex.potential(Digraph::node(node)) - origin) *
                          (node < from_.size() ? -unit : unit);
    }
  }

  const Geometry& geometry_;
  Abandonment::Flag stop_;
  ConstValues a_;
  ConstValues b_;
  Side from_;
  Side to_;
  std::vector<double> row_;
  std::vector<double> floors_;
  std::vector<double> potentials_;  ///< By node, for the costs less their rows' least.
  std::vector<std::pair<int, int>> arcs_;
  std::vector<std::int64_t> flows_;
  bool complete_ = false;
  double excess_ = 0;
};

}  // namespace

std::optional<TransportResult> solve_exactly(const Geometry& geometry, ConstValues a, ConstValues b,
                                             const TransportOptions& options,
                                             const std::function<DualBound()>& rough) try {
  const bool keep_plan = options.keep_plan;
  FlowNetwork network(geometry, a, b, rough, options.stop);
  const auto width = [](const TransportResult& result) {
    return result.cost - result.cost_lower_bound;
  };
  double cap = geometry.scale().spread;
  TransportResult best = network.solve(cap, keep_plan);
  while (width(best) > 1e-10 * std::abs(best.cost) && network.excess() > 0 &&
         1e4 * network.excess() < cap / 4) {
    cap = 1e4 * network.excess();
    TransportResult finer = network.solve(cap, keep_plan);
    if (width(finer) >= width(best)) break;
    best = std::move(finer);
  }
  best.status = Status::kConverged;
  return best;
} catch (const Interruption&) {
  return std::nullopt;
}

}  // namespace wbary
