#include "transport/exact/forest.h"

#include <algorithm>
#include <queue>
#include <vector>

namespace wbary::exact {

void refit_moves(ConstValues a, ConstValues b, std::span<PlanEntry> moves) {
  struct Bin {
    double left = 0;
    std::size_t count = 0;
    std::size_t move = 0;  ///< The exclusive or of its moves' numbers, so at a leaf its one move.
  };
  std::vector<Bin> bins(a.size() + b.size());
  const auto mass = [&](std::size_t bin) { return bin < a.size() ? a[bin] : b[bin - a.size()]; };
  for (std::size_t k = 0; k < moves.size(); ++k) {
    for (Bin* bin : {&bins[moves[k].atom], &bins[a.size() + moves[k].point]}) {
      ++bin->count;
      bin->move ^= k;
    }
  }
  // The lightest leaf goes first, and of equals a row.
  using Leaf = std::pair<double, std::size_t>;
  std::priority_queue<Leaf, std::vector<Leaf>, std::greater<>> leaves;
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    bins[bin].left = mass(bin);
    if (bins[bin].count == 1) leaves.emplace(mass(bin), bin);
  }
  while (!leaves.empty()) {
    const std::size_t leaf = leaves.top().second;
    leaves.pop();
    if (bins[leaf].count != 1) continue;
    const std::size_t number = bins[leaf].move;
    PlanEntry& move = moves[number];
    const std::size_t other = leaf == move.atom ? a.size() + move.point : move.atom;
    move.mass = std::clamp(bins[leaf].left, 0.0, mass(other));
    bins[leaf].count = 0;
    bins[other].left -= move.mass;
    bins[other].move ^= number;
    if (--bins[other].count == 1) leaves.emplace(mass(other), other);
  }
}

}  // namespace wbary::exact
