#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "base/random.h"
#include "geometry/cloud/point_tree.h"
#include "geometry/dense/dense_ops.h"
#include "transport/exact/hierarchy.h"

namespace wbary::exact {
namespace {

class MatrixHierarchy final : public Hierarchy {
 public:
  MatrixHierarchy(const Geometry& geometry, const Sides& sides)
      : geometry_(geometry), spare_(geometry.points()) {
    arrange(kFrom, sides.from, sides.to);
    arrange(kTo, sides.to, sides.from);
  }

  double cost(Levels levels, Node from, Node to) const override {
    return row(levels, from)[bin(kTo, levels, to)];
  }
  void costs_from(Levels levels, Node from, Values out) const override {
    const ConstValues costs = row(levels, from);
    for (Node to = 0; to < out.size(); ++to) out[to] = costs[bin(kTo, levels, to)];
  }
  std::pair<double, double> range() const override {
    return {geometry_.scale().lowest, geometry_.scale().dearest()};
  }

  std::vector<double> transform(Levels levels, ConstValues f) override {
    std::vector<double> g(size(kTo, levels[kTo]), -kLogZero);
    parallel_for(1, f.size(), [&](std::size_t from, std::size_t /*thread*/) {
      const ConstValues costs = row(levels, from);
      for (std::size_t to = 0; to < g.size(); ++to)
        g[to] = std::min(g[to], costs[bin(kTo, levels, to)] - f[from]);
    });
    return g;
  }

 private:
  std::size_t bin(End end, Levels levels, std::size_t node) const {
    return bins_[end][node << levels[end]];
  }
  ConstValues row(Levels levels, std::size_t from) const {
    return geometry_.entries().row_view(bin(kFrom, levels, from), spare_);
  }

  /// Bins are alike if their costs to a few of the other side's are, but for a constant.
  void arrange(End end, const Side& side, const Side& other) {
    const std::size_t marks = std::min<std::size_t>(6, other.size());
    Points profile{marks, std::vector<double>(side.size() * marks)};
    for (std::size_t entry = 0; entry < side.size(); ++entry) {
      const Values costs = Values(profile.coordinates).subspan(entry * marks, marks);
      for (std::size_t k = 0; k < marks; ++k) {
        // The golden ratio keeps the marks off any one line of a grid.
        const double at = std::fmod(0.6180339887 * static_cast<double>(k + 1), 1.0);
        const Node mark =
            other.bins[static_cast<std::size_t>(at * static_cast<double>(other.size()))];
        costs[k] = end == kFrom ? geometry_.entries().row_view(side.bins[entry], spare_)[mark]
                                : geometry_.entries().row_view(mark, spare_)[side.bins[entry]];
      }
      const double mean =
          std::accumulate(costs.begin(), costs.end(), 0.0) / static_cast<double>(marks);
      for (double& cost : costs) cost -= mean;
    }
    Order order = spatial_order(profile, 1);
    for (const Node entry : order) bins_[end].push_back(side.bins[entry]);
    std::vector<Node> starts(order.size() + 1);
    std::iota(starts.begin(), starts.end(), 0);
    set_nodes(end, side, std::move(order), std::move(starts));
  }

  /// One pass over the rows serves both ends. Where the nodes are most of the columns, the rows are
  /// read as they lie.
  double find_candidates(Levels levels, const Potentials& potentials,
                         CandidateArcs& candidates) override {
    const ConstValues f = potentials[kFrom];
    const ConstValues g = potentials[kTo];
    const bool in_place = 2 * g.size() > spare_.size();
    const std::size_t width = in_place ? spare_.size() : g.size();
    std::vector<double> spread_g(width, kLogZero);
    std::vector<double> bars(width, kLogZero);
    std::vector<Node> nodes(width, CandidateArcs::kNone);
    std::vector<BestCandidates> columns;
    columns.reserve(g.size());
    for (Node to = 0; to < g.size(); ++to) {
      const std::size_t at = in_place ? bin(kTo, levels, to) : to;
      spread_g[at] = g[to];
      bars[at] = columns.emplace_back(candidates.length, g[to] + candidates.slack).bar();
      nodes[at] = to;
    }
    std::vector<double> gathered(g.size());
    // In their own order, the rows would each outbid the last as they near a column.
    const std::size_t stride = scattering_stride(f.size());
    parallel_for(1, f.size(), [&](std::size_t turn, std::size_t /*thread*/) {
      const std::size_t from = turn * stride % f.size();
      ConstValues costs = row(levels, from);
      if (!in_place) {
        for (std::size_t to = 0; to < g.size(); ++to) gathered[to] = costs[bin(kTo, levels, to)];
        costs = gathered;
      }
      BestCandidates list(candidates.length, std::min(f[from] + candidates.slack, -kLogFloor));
      double bar = list.bar();
      dense::find_low(costs, spread_g, &bar, f[from], bars, [&](std::size_t at) {
        list.consider(costs[at] - spread_g[at], nodes[at]);
        bar = list.bar();
        columns[nodes[at]].consider(costs[at] - f[from], static_cast<Node>(from));
        bars[at] = columns[nodes[at]].bar();
      });
      candidates.record(kFrom, from, list);
      // Where costs tie, as distances along a line do, all rows favour the same few columns. So the
      // last two places go to the best of a few columns at random, if they would improve the plan.
      for (std::size_t k = 2; k < 4 && candidates.slack == 0 && list.size() > k && width > 512;
           ++k) {
        BestCandidates sampled(1, f[from]);
        const std::size_t start = hash_combine(++draws_, from) % width;
        for (std::size_t at = start; at < std::min(width, start + (k == 2 ? 32 : 256)); ++at)
          sampled.consider(costs[at] - spread_g[at], nodes[at]);
        if (sampled.size() > 0)
          candidates.partners[kFrom][from * candidates.length + k] = sampled.item(0);
      }
    });
    for (std::size_t to = 0; to < g.size(); ++to) candidates.record(kTo, to, columns[to]);
    return static_cast<double>(f.size() * width) / 2;
  }

  const Geometry& geometry_;
  std::uint64_t draws_ = 0;
  mutable std::vector<double> spare_;
  std::array<std::vector<Node>, 2> bins_;  ///< Of the nodes of level 0.
};

}  // namespace

std::unique_ptr<Hierarchy> matrix_hierarchy(const Geometry& geometry, const Sides& sides) {
  return std::make_unique<MatrixHierarchy>(geometry, sides);
}

}  // namespace wbary::exact
