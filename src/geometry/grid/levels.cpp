#include "geometry/grid/levels.h"

#include <algorithm>
#include <cmath>

namespace wbary {
namespace {

constexpr std::size_t kShortestAxis = 8;
/// A round on fewer cells than this takes no time worth saving.
constexpr std::size_t kFewCells = 1024;

}  // namespace

int coarsest_level(const SeparableCost& lattice) {
  int level = 0;
  for (std::size_t cells = lattice.size(); cells > kFewCells; ++level) {
    const std::size_t fewer = at_level(lattice, level + 1).size();
    if (fewer == cells) break;
    cells = fewer;
  }
  return level;
}

SeparableCost at_level(const SeparableCost& lattice, int level) {
  SeparableCost coarse = lattice;
  const double wanted = std::ldexp(std::ranges::min(lattice.step_costs), 2 * level);
  for (std::size_t axis = 0; axis < lattice.shape.size(); ++axis) {
    const auto cells = static_cast<double>(lattice.shape[axis]);
    const double fewer = std::ceil(cells * std::sqrt(lattice.step_costs[axis] / wanted) - 1e-6);
    const double kept = std::min(cells, std::max<double>(fewer, kShortestAxis));
    coarse.shape[axis] = static_cast<std::size_t>(kept);
    coarse.step_costs[axis] *= cells / kept * (cells / kept);
  }
  return coarse;
}

}  // namespace wbary
