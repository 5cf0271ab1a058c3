// An active-set method on the dual. In units of ρ it maximizes
//     Σ a[i] (1 - exp(-f[i])) + Σ b[j] (1 - exp(-g[j]))   under   f[i] + g[j] ≤ C[i][j],
// and at the optimum a bin sends or receives its demand, mass × exp(-potential).
//
// A forest of tight arcs is kept. Each tree is free to shift, with f up and g down, and the shift
// that balances its demands has a closed form. An arc that becomes tight on the way joins two
// trees. A balanced tree determines its flows, and is cut at a negative one. Every shift raises the
// dual value.
#include "models/unbalanced/active_set.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/abandon.h"
#include "base/logs.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "models/unbalanced/soft_marginals.h"
#include "objective/certificate.h"

namespace wbary::exact {
namespace {

/// Its range of exponents holds every demand, so no logarithms are needed.
using Real = long double;

/// A move that costs this many times ρ carries less than the least double, so dearer ones, and
/// forbidden ones, can be taken to cost no more.
constexpr double kHighestCost = 4000;
/// Work between two reports to the observer, which is about a tenth of a second.
constexpr double kReportEvery = 5e7;

/// The nodes are the sources that have mass, and then the targets.
class ActiveSet {
 public:
  ActiveSet(const Geometry& geometry, ConstValues a, ConstValues b, Totals totals, double rho)
      : geometry_(geometry), rho_(rho) {
    add_nodes(a, totals.source);
    sources_ = nodes_.size();
    add_nodes(b, totals.target);
    require_memory(8 * static_cast<double>(sources_ * targets()), "exact unbalanced transport",
                   "give ‹reg›");
    costs_.reserve(sources_ * targets());
    std::vector<double> spare(b.size());
    const double forbidden_cost = geometry.scale().forbidden_cost;
    for (std::size_t from = 0; from < sources_; ++from) {
      const ConstValues row = geometry.entries().row_view(nodes_[from].bin, spare);
      for (std::size_t to = sources_; to < nodes_.size(); ++to) {
        const double cost = row[nodes_[to].bin];
        costs_.push_back(forbidden_cost > 0 && cost == forbidden_cost
                             ? kHighestCost * rho
                             : std::min(cost, kHighestCost * rho));
      }
    }
  }

  /// Makes the potentials feasible, with every node a tree of its own.
  void start(ConstValues guess) {
    const auto least_reduced = [&](std::size_t node) {
      Real least = kHighestCost;
      const Range others = opposite(node);
      for (std::size_t other = others.first; other < others.last; ++other)
        least = std::min(least, cost(node, other) - nodes_[other].potential);
      return least;
    };
    for (std::size_t to = sources_; to < nodes_.size(); ++to) {
      nodes_[to].potential =
          guess.empty() ? least_reduced(to) / 2
                        : std::clamp(guess[nodes_[to].bin] / rho_, -kHighestCost / 4, kHighestCost);
    }
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      nodes_[node].potential = least_reduced(node);
      if (!costs_.empty()) unbalanced_.push_back(node);
    }
  }

  bool is_optimal() const { return unbalanced_.empty(); }
  double work() const { return work_; }

  /// Balances one tree, and cuts it if a flow is negative.
  void step() {
    const std::size_t node = unbalanced_.back();
    unbalanced_.pop_back();
    if (nodes_[node].balanced) return;
    tree_.clear();
    collect(node);
    while (shift_to_next_arc()) {
    }
    find_flows();
  }

  /// The plan of the flows that are not negative, its cost, and the bound from the potentials.
  TransportResult result() const {
    TransportResult result;
    std::vector<Real> sums(nodes_.size());
    Real value = 0;
    Real size = 0;
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      const std::size_t parent = nodes_[node].parent;
      const auto mass = static_cast<double>(nodes_[node].flow);
      if (!(mass > 0)) continue;
      result.moves.push_back(
          {nodes_[std::min(node, parent)].bin, nodes_[std::max(node, parent)].bin, mass});
      value += mass * cost(node, parent);
      size += mass * std::abs(cost(node, parent));
      sums[node] += mass;
      sums[parent] += mass;
    }
    for (std::size_t node = 0; node < nodes_.size(); ++node)
      value += mass_divergence(sums[node], nodes_[node].mass);
    result.cost = static_cast<double>(rho_ * (value + 1e-15L * (size + std::abs(value))));
    add_lower_bound(result);
    return result;
  }

 private:
  struct Node {
    std::size_t bin;
    Real mass;
    Real potential = 0;
    std::vector<std::size_t> neighbours;
    bool balanced = false;
    bool in_tree = false;  ///< In the one that is being shifted.
    /// As of when its tree was last balanced: the way to the root, and the flow on that arc.
    std::size_t parent = 0;
    Real flow = 0;
  };

  void add_nodes(ConstValues measure, double total) {
    for (std::size_t bin = 0; bin < measure.size(); ++bin) {
      if (const double mass = measure[bin] * total; mass > 0) nodes_.push_back({bin, mass});
    }
  }

  std::size_t targets() const { return nodes_.size() - sources_; }
  bool is_source(std::size_t node) const { return node < sources_; }
  Range opposite(std::size_t node) const {
    return is_source(node) ? Range{sources_, nodes_.size()} : Range{0, sources_};
  }
  Real cost(std::size_t x, std::size_t y) const {
    return costs_[std::min(x, y) * targets() + std::max(x, y) - sources_] * per_rho_;
  }
  Real demand(std::size_t node) const {
    return nodes_[node].mass * std::exp(-nodes_[node].potential);
  }

  /// Adds a node's tree to the one being shifted, with parents before their children.
  void collect(std::size_t root) {
    nodes_[root].in_tree = true;
    tree_.push_back(root);
    for (std::size_t next = tree_.size() - 1; next < tree_.size(); ++next) {
      const std::size_t node = tree_[next];
      for (const std::size_t other : nodes_[node].neighbours) {
        if (std::exchange(nodes_[other].in_tree, true)) continue;
        nodes_[other].parent = node;
        tree_.push_back(other);
      }
    }
  }

  /// Raises the potentials of the side that demands more, and takes in each tree that this meets,
  /// for as long as that side demands more. Returns false once the tree is balanced.
  bool shift_to_next_arc() {
    std::array<Real, 2> demands{};  // Of the targets, and of the sources.
    for (const std::size_t node : tree_) demands[is_source(node)] += demand(node);
    const bool rising = demands[1] > demands[0];
    const Range outside = opposite(rising ? 0 : sources_);
    slacks_.assign(nodes_.size(), {kInfinity, 0});
    for (std::size_t scanned = 0;;) {
      for (; scanned < tree_.size(); ++scanned) {
        if (is_source(tree_[scanned]) == rising) scan(tree_[scanned], outside);
      }
      std::size_t nearest = outside.first;
      for (std::size_t node = outside.first; node < outside.last; ++node) {
        if (nodes_[node].in_tree) slacks_[node].first = kInfinity;
        if (slacks_[node].first < slacks_[nearest].first) nearest = node;
      }
      const Real wanted = std::log(demands[rising] / demands[!rising]) / 2;
      const Real length = std::min(wanted, std::max(slacks_[nearest].first, Real{0}));
      for (const std::size_t node : tree_)
        nodes_[node].potential += is_source(node) == rising ? length : -length;
      work_ += static_cast<double>(tree_.size() + 2 * outside.size());
      if (length == wanted) return false;
      for (std::size_t node = outside.first; node < outside.last; ++node)
        slacks_[node].first -= length;
      demands[rising] *= std::exp(-length);
      demands[!rising] *= std::exp(length);
      collect(nearest);
      nodes_[nearest].neighbours.push_back(slacks_[nearest].second);
      nodes_[slacks_[nearest].second].neighbours.push_back(nearest);
      for (std::size_t k = scanned; k < tree_.size(); ++k)
        demands[is_source(tree_[k])] += demand(tree_[k]);
      if (demands[rising] < demands[!rising]) return true;
    }
  }

  void scan(std::size_t node, Range outside) {
    for (std::size_t other = outside.first; other < outside.last; ++other) {
      if (nodes_[other].in_tree) continue;
      const Real slack = cost(node, other) - nodes_[node].potential - nodes_[other].potential;
      if (slack < slacks_[other].first) slacks_[other] = {slack, node};
    }
    work_ += static_cast<double>(outside.size());
  }

  /// From the leaves to the largest demand, which takes up the rounding.
  void find_flows() {
    for (const std::size_t node : tree_) nodes_[node].flow = demand(node);
    const std::size_t root =
        std::ranges::max(tree_, {}, [&](std::size_t node) { return nodes_[node].flow; });
    release_tree();
    collect(root);
    std::vector<Real> sizes(nodes_.size());
    std::size_t worst = root;
    nodes_[root].flow = 0;
    for (std::size_t k = tree_.size(); k-- > 1;) {
      const std::size_t node = tree_[k];
      const Real flow = nodes_[node].flow;
      sizes[node] += std::abs(flow);
      // Demands that are equal but for rounding leave a trace, which is no flow.
      if (std::abs(flow) <= 4e-16L * sizes[node]) nodes_[node].flow = 0;
      if (nodes_[node].flow < nodes_[worst].flow) worst = node;
      if (nodes_[node].parent == root) continue;
      nodes_[nodes_[node].parent].flow -= flow;
      sizes[nodes_[node].parent] += sizes[node];
    }
    for (const std::size_t node : tree_) nodes_[node].balanced = worst == root;
    work_ += 60 * static_cast<double>(tree_.size());
    release_tree();
    if (worst == root) return;
    const std::size_t parent = nodes_[worst].parent;
    std::erase(nodes_[worst].neighbours, parent);
    std::erase(nodes_[parent].neighbours, worst);
    unbalanced_.insert(unbalanced_.end(), {parent, worst});
  }

  void release_tree() {
    for (const std::size_t node : tree_) nodes_[node].in_tree = false;
    tree_.clear();
  }

  /// It rests on the potentials alone, which are made feasible for all bins first.
  void add_lower_bound(TransportResult& result) const {
    std::vector<double>& f = result.source_potential;
    std::vector<double>& g = result.target_potential;
    f.assign(geometry_.atoms(), kLogZero);
    g.assign(geometry_.points(), kLogZero);
    Real value = 0;
    Real size = 0;
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
      Real potential = nodes_[node].potential;
      for (std::size_t to = sources_; to < nodes_.size() && is_source(node); ++to)
        potential = std::min(potential, cost(node, to) - nodes_[to].potential);
      (is_source(node) ? f : g)[nodes_[node].bin] = static_cast<double>(rho_ * potential);
      const Real term = -nodes_[node].mass * std::expm1(-potential);
      value += term;
      size += std::abs(term) * (1 + std::max(-potential, Real{0}));
    }
    result.cost_lower_bound = static_cast<double>(rho_ * (value - 1e-15L * size));
    if (geometry_.scale().lowest >= 0)
      result.cost_lower_bound = std::max(result.cost_lower_bound, 0.0);
    fill_potentials(geometry_, f, g);
  }

  const Geometry& geometry_;
  double rho_;
  Real per_rho_ = 1 / Real{rho_};
  std::vector<Node> nodes_;
  std::size_t sources_ = 0;
  std::vector<double> costs_;
  std::vector<std::size_t> unbalanced_;  ///< A node of each tree that may be so.
  std::vector<std::size_t> tree_;
  /// For each node outside that tree: its least slack, and the node in the tree that gives it.
  std::vector<std::pair<Real, std::size_t>> slacks_;
  double work_ = 0;
};

}  // namespace

TransportResult solve_unbalanced(const Geometry& geometry, ConstValues a, ConstValues b,
                                 Totals totals, const TransportOptions& options, ConstValues guess,
                                 Goal goal) {
  const Stopwatch watch;
  ActiveSet method(geometry, a, b, totals, options.unbalanced.value_or(1));
  method.start(guess);
  // Ties could make it cycle, so there is always a limit, far above what it needs.
  const auto bins = static_cast<double>(a.size() + b.size());
  const double effort = std::min(goal.effort, 1e6 + 1e3 * bins * bins * bins);
  Status status = Status::kConverged;
  for (std::int64_t reports = 0; !method.is_optimal() && status == Status::kConverged;) {
    method.step();
    if (method.work() > effort) status = Status::kMaxRounds;
    if (Abandonment::is_set(options.stop)) status = Status::kInterrupted;
    if (!options.observer || method.work() < kReportEvery * static_cast<double>(reports + 1))
      continue;
    const TransportResult now = method.result();
    if (options.observer({.round = ++reports,
                          .seconds = watch.seconds(),
                          .cost = now.cost,
                          .cost_lower_bound = now.cost_lower_bound,
                          .nodes = a.size() + b.size()}))
      status = Status::kInterrupted;
  }
  if (options.stop_throws && Abandonment::is_set(options.stop)) throw Stopped();
  TransportResult result = method.result();
  result.status = status;
  result.method = TransportMethod::kExact;
  return result;
}

}  // namespace wbary::exact
