#include "geometry/sparse/onward.h"

#include <algorithm>
#include <cmath>

namespace wbary {
namespace {

/// Smaller shares of a bin's mass are not followed, and count as the dearest move.
constexpr double kLeastShare = 1e-9;

}  // namespace

OnwardPlan::OnwardPlan(const SparseKernel& kernel, ConstValues f, ConstValues g, ConstValues start)
    : steps_(start.size()) {
  kernel.for_each_move(f, g, [&](const SparseKernel::Moves& row) {
    for (std::size_t k = 0; k < row.points.size(); ++k) {
      if (const double mass = start[row.points[k]]; mass > 0 && row.masses[k] > kLeastShare * mass)
        steps_[row.points[k]].push_back(
            {row.masses[k] / mass, static_cast<float>(1.000001 * std::sqrt(std::abs(row.costs[k]))),
             static_cast<std::uint32_t>(row.atom)});
    }
  });
}

double OnwardPlan::cost_after(const Geometry& geometry, const SparseKernel& kernel, ConstValues f,
                              ConstValues g) const {
  const ConstValues stored = geometry.entries().stored();
  std::vector<double> known(steps_.size(), kInfinity);
  long double cost = 0;
  long double mass = 0;
  kernel.for_each_move(f, g, [&](const SparseKernel::Moves& row) {
    for (std::size_t k = 0; k < row.points.size(); ++k) known[row.points[k]] = row.costs[k];
    const double* direct = stored.empty() ? known.data() : &stored[row.atom * steps_.size()];
    const double least = kLeastShare * std::ranges::max(row.masses);
    for (std::size_t k = 0; k < row.points.size(); ++k) {
      if (!(row.masses[k] > least)) continue;
      const double first = stored.empty() ? std::sqrt(std::abs(row.costs[k])) : kInfinity;
      double sum = 0;
      double shares = 0;
      for (const auto& [share, root, point] : steps_[row.points[k]]) {
        sum += share * std::min(direct[point], (first + root) * (first + root));
        shares += share;
      }
      cost += row.masses[k] * sum;
      mass += row.masses[k] * shares;
    }
    for (const std::uint32_t point : row.points) known[point] = kInfinity;
  });
  return static_cast<double>(cost + (std::abs(1 - mass) + 1e-11) * geometry.scale().highest);
}

}  // namespace wbary
