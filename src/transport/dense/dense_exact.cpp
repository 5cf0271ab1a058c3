#include "transport/dense/dense_exact.h"

#include <algorithm>
#include <cmath>

#include "base/abandon.h"
#include "base/vector_ops.h"
#include "transport/dense/row_passes.h"

namespace wbary::exact {
namespace {

bool are_all_equal(ConstValues masses) {
  return std::ranges::all_of(masses, [&](double mass) { return mass == masses[0]; });
}

/// What every plan pays is no measure of the gap, down to its rounding error.
bool prove(CostView costs, ConstValues a, ConstValues b, double lowest, int threads,
           DenseSolution& solution) {
  auto& [moves, f, g, cost, lower] = solution;
  // Potentials around 0 keep their digits.
  const double mean = vec::dot(b, g);
  for (double& value : g) value -= mean;
  f.resize(costs.rows);
  least_in_rows(costs, g, threads, f);
  long double paid = 0;
  for (const PlanEntry& move : moves) paid += move.mass * costs.at(move.atom, move.point);
  long double bound = 0;
  for (const auto& [masses, potential] : {std::pair{a, &f}, {b, &g}}) {
    for (std::size_t k = 0; k < masses.size(); ++k)
      bound += masses[k] * ((*potential)[k] - 1e-15 * std::abs((*potential)[k]));
  }
  if (bound < lowest) {
    bound = lowest;
    std::ranges::fill(f, lowest);
    std::ranges::fill(g, 0);
  }
  lower = static_cast<double>(bound);
  cost = std::max(static_cast<double>(paid), lower);
  return !Abandonment::is_set(Abandonment::current()) &&
         cost - lower <=
             std::max(1e-10 * std::min(std::abs(cost), cost - lowest), 4e-15 * std::abs(cost));
}

/// Takes the guess for `g` if the lower bound that it proves is the higher.
bool adopt(CostView costs, ConstValues a, ConstValues b, ConstValues guess, int threads,
           DenseSolution& solution) {
  const auto bound_of = [&](ConstValues g) {
    solution.f.resize(costs.rows);
    least_in_rows(costs, g, threads, solution.f);
    return vec::dot(a, solution.f) + vec::dot(b, g);
  };
  std::vector<double> centred(guess.begin(), guess.end());
  const double mean = vec::dot(b, guess);
  for (double& value : centred) value -= mean;
  if (!(bound_of(centred) > bound_of(solution.g))) return false;
  solution.g = std::move(centred);
  return true;
}

}  // namespace

bool solve_dense(CostView costs, ConstValues a, ConstValues b, int threads, DenseSolution& solution,
                 ConstValues guess) {
  constexpr std::size_t kWorthOrdering = 1000;
  constexpr std::size_t kWorthThreads = 1 << 19;
  if (costs.rows * costs.columns < kWorthThreads) threads = 1;
  // Without the columns' means, squared distances have lost the shift between their clouds.
  solution.g.resize(costs.columns);
  const auto [lowest, highest] = column_means(costs, a, solution.g);
  const double size = std::max(-lowest, highest);
  if (!(size < 1e100 && highest - lowest > 1e-6 * size && size > 1e-100)) return false;
  if (costs.rows * costs.columns >= kWorthOrdering && solve_monge(costs, a, b, solution)) {
    if (prove(costs, a, b, lowest, threads, solution)) return true;
    column_means(costs, a, solution.g);
  }
  const bool warm = guess.size() == costs.columns && adopt(costs, a, b, guess, threads, solution);
  // Beyond the caches, the simplex wins by reading the matrix less often.
  if (costs.rows == costs.columns && costs.rows <= 1500 && are_all_equal(a) && are_all_equal(b)) {
    solve_assignment(costs, size, warm, solution);
    if (warm && solution.moves.empty()) return solve_dense(costs, a, b, threads, solution);
  } else {
    solve_by_simplex(costs, a, b, lowest, highest, warm, threads, solution);
  }
  return !solution.moves.empty() && prove(costs, a, b, lowest, threads, solution);
}

}  // namespace wbary::exact
