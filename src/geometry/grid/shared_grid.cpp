#include <algorithm>
#include <optional>
#include <utility>

#include "base/vector_ops.h"
#include "geometry/grid/grid_map.h"
#include "geometry/grid/levels.h"
#include "geometry/grid/slabs.h"
#include "geometry/shared.h"

namespace wbary {
namespace {

class SharedGrid final : public SharedGeometry {
 public:
  SharedGrid(const SeparableCost& cost, std::shared_ptr<const AgentRanks> agent_ranks, Range rows,
             const Box& support, double corner_cost)
      : SharedGeometry(std::move(agent_ranks)),
        whole_(separable_geometry(cost)),
        cost_(*whole_->separable()),
        plain_(cost.axes(1)),
        slabs_(cost, *agent_ranks_, rows, support),
        corner_cost_(corner_cost) {}

  std::size_t atoms() const override { return cells_of(slabs_.atoms()); }
  std::size_t points() const override { return cells_of(slabs_.points()); }
  Range part() const override {
    const std::size_t first = slabs_.points()[0].first * (cost_.size() / cost_.shape[0]);
    return {first, first + points()};
  }
  Box atom_box() const override { return slabs_.atoms(); }
  Scale scale() const override { return whole_->scale(); }
  std::uint64_t fingerprint() const override { return whole_->fingerprint(); }
  Effort effort() const override {
    return {whole_->effort().product_work / static_cast<double>(agent_ranks_->size())};
  }
  const SeparableCost* separable() const override { return &cost_; }

  void atoms_to_points(ConstValues at_atoms, Values out) const override {
    if (!to_points_)
      moved_ = Rows(2, to_points_.emplace(*agent_ranks_, slabs_.atoms(), slabs_.points()).room());
    copy_values(at_atoms, moved_[0]);
    (*to_points_)(moved_[0].data(), moved_[1].data());
    copy_values(moved_[1].first(out.size()), out);
  }

  void min_rows(ConstValues g, Values out, Workspace& work) const override {
    Sweep sweep(cost_, plain_, work, slabs_.room());
    copy_values(g, sweep.values(g.size()));
    vec::scale(-1, slabs_.to_atoms(sweep, max_pass), out);
  }
  void min_columns(ConstValues f, Values out, Workspace& work) const override {
    Sweep sweep(cost_, plain_, work, slabs_.room());
    copy_values(f, sweep.values(f.size()));
    vec::scale(-1, slabs_.to_points(sweep, max_pass), out);
  }
  double product_cost(ConstValues a, ConstValues b, Workspace& /*work*/) const override {
    return cost_.product_cost(a, slabs_.atoms(), b, slabs_.points(), *agent_ranks_);
  }

  Source source(ConstValues mass) const override {
    return {{mass.begin(), mass.end()}, slabs_.support(), corner_cost_};
  }
  std::unique_ptr<Kernel> kernel() const override { return separable_kernel(cost_, &slabs_); }

  /// Coarse slabs begin where the fine ones do, so that none has more cells than its fine one.
  SharedMeasure coarsened(int level, ConstValues mass) const override {
    const SeparableCost coarse = at_level(cost_, level);
    const GridMap map(AxisMap::by_overlap, cost_.shape, coarse.shape, slabs_.atoms());
    std::vector<double> gathered(map.coarse_size());
    std::vector<double> scratch(map.scratch_size());
    map.gather(mass, gathered, scratch);
    const auto [first, last] = slabs_.points()[0];
    return from_box(
        coarse, agent_ranks_,
        {first * coarse.shape[0] / cost_.shape[0], last * coarse.shape[0] / cost_.shape[0]},
        map.coarse_box(), std::move(gathered));
  }

  /// From any box of the measure on each rank. Where those overlap, the masses add up.
  static SharedMeasure from_box(const SeparableCost& cost,
                                const std::shared_ptr<const AgentRanks>& agent_ranks, Range rows,
                                const Box& box, std::vector<double> mass) {
    Box support = cost.bounds_of(mass, box);
    for (Range& range : support) {
      range = {static_cast<std::size_t>(-agent_ranks->greatest(-static_cast<double>(range.first))),
               static_cast<std::size_t>(agent_ranks->greatest(static_cast<double>(range.last)))};
    }
    const auto grid = std::make_shared<SharedGrid>(cost, agent_ranks, rows, support,
                                                   cost.corner_cost(mass, box, *agent_ranks));
    return {Move(*agent_ranks, box, grid->slabs_.atoms()).of(std::move(mass)), grid};
  }

 private:
  GeometryPtr whole_;
  const SeparableCost& cost_;
  std::vector<AxisKernel> plain_;  ///< Exponents that are minus the costs themselves.
  Slabs slabs_;
  double corner_cost_;  ///< Of the one measure that it serves.
  mutable std::optional<Move> to_points_;
  mutable Rows moved_;
};

}  // namespace

SharedMeasure share_grid(const SeparableCost& cost,
                         const std::shared_ptr<const AgentRanks>& agent_ranks,
                         std::vector<double> cells) {
  const std::size_t length = cost.shape[0];
  const std::size_t row = cost.size() / length;
  const std::size_t first = agent_ranks->offset_of(cells.size());
  const auto run = [](std::size_t from, std::size_t to) {
    return Box{{{0, 1}, {0, 1}, {from, to}}};
  };
  const Range read = even_share(length, agent_ranks->rank(), agent_ranks->size());
  const Move to_rows(*agent_ranks, run(first, first + cells.size()),
                     run(read.first * row, read.last * row));
  const Range rows = agent_ranks->rank() < agent_ranks->holders()
                         ? even_share(length, agent_ranks->rank(), agent_ranks->holders())
                         : Range{length, length};
  return SharedGrid::from_box(cost, agent_ranks, rows,
                              cost.slab({read.first * row, read.last * row}),
                              to_rows.of(std::move(cells)));
}

}  // namespace wbary
