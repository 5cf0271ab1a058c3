#include "geometry/grid/slabs.h"

#include <algorithm>

namespace wbary {
namespace {

Range share_of(Range whole, const AgentRanks& agent_ranks) {
  const Range share = even_share(whole.size(), agent_ranks.rank(), agent_ranks.size());
  return {whole.first + share.first, whole.first + share.last};
}

void transpose(Sweep& sweep, std::size_t rows, std::size_t columns) {
  const double* const from = sweep.take_input();
  sweep.apply([&](const double* /*values*/, double* to) {
    constexpr std::size_t kBlock = 8;
    for (std::size_t top = 0; top < rows; top += kBlock) {
      const std::size_t bottom = std::min(rows, top + kBlock);
      for (std::size_t j = 0; j < columns; ++j) {
        for (std::size_t i = top; i < bottom; ++i) to[j * rows + i] = from[i * columns + j];
      }
    }
  });
}

}  // namespace

Slabs::Slabs(const SeparableCost& cost, const AgentRanks& agent_ranks, Range rows,
             const Box& support)
    : agent_ranks_(agent_ranks),
      axes_(cost.shape.size()),
      whole_(cost.whole()),
      support_(support),
      points_{rows, whole_[1], whole_[2]},
      atoms_{support[0], share_of(support[1], agent_ranks), support[2]},
      outward_(agent_ranks, {rows, support[1], support[2]}, {whole_[0], atoms_[1], support[2]}),
      homeward_(agent_ranks, {atoms_[1], support[2], whole_[0]}, {support[1], support[2], rows}) {}

std::size_t Slabs::room() const {
  return std::max({cells_of(points_), outward_.room(), homeward_.room()});
}

Values Slabs::to_atoms(Sweep& sweep, Sweep::Pass pass, Sweep::Pass special,
                       std::size_t special_axis) const {
  const auto run = [&](std::size_t axis, std::size_t count) {
    return sweep.run_axis(special != nullptr && axis == special_axis ? special : pass,
                          sweep.axis(axis), whole_[axis], support_[axis], count);
  };
  transpose(sweep, points_[0].size(), whole_[1].size() * whole_[2].size());
  for (std::size_t axis = 1, count = cells_of(points_); axis < axes_; ++axis)
    count = run(axis, count);
  sweep.apply(outward_);
  const std::size_t lines = atoms_[1].size() * atoms_[2].size();
  run(0, whole_[0].size() * lines);
  transpose(sweep, lines, atoms_[0].size());
  return sweep.values(cells_of(atoms_));
}

Values Slabs::to_points(Sweep& sweep, Sweep::Pass pass) const {
  sweep.run_axis(pass, sweep.axis(0), support_[0], whole_[0], cells_of(atoms_));
  sweep.apply(homeward_);
  std::size_t count = cells_of({support_[1], support_[2], points_[0]});
  for (std::size_t axis = 1; axis < axes_; ++axis)
    count = sweep.run_axis(pass, sweep.axis(axis), support_[axis], whole_[axis], count);
  return sweep.values(count);
}

}  // namespace wbary
