// If rows and columns can be ordered so that C[i][j] + C[k][l] ≤ C[i][l] + C[k][j] for i < k and
// j < l, the plan that keeps that order is optimal. Any convex cost of the distance on a line is
// so.
#include <algorithm>
#include <array>
#include <cmath>

#include "base/function_ref.h"
#include "base/logs.h"
#include "geometry/line/line.h"
#include "transport/dense/dense_exact.h"
#include "transport/exact/flow.h"

namespace wbary::exact {
namespace {

using Entry = FunctionRef<double(std::size_t own, std::size_t other)>;

/// Of `count` bins, the two at the ends of the line, as two of the other side's see them.
std::array<std::size_t, 2> ends_of(std::size_t count, std::array<std::size_t, 2> others,
                                   Entry cost) {
  std::array<std::size_t, 2> ends{};
  std::array most{-kInfinity, -kInfinity};
  for (std::size_t k = 0; k < count; ++k) {
    const std::array own{cost(k, others[0]), cost(k, others[1])};
    for (const std::size_t end : {0, 1}) {
      // Beyond both, plain distances differ by a constant, so the further one must count for more.
      const double key = own[1 - end] - 0.999 * own[end];
      if (key > most[end]) most[end] = key, ends[end] = k;
    }
  }
  return ends;
}

SortedPlaces order_by(std::size_t count, std::size_t stride, std::array<std::size_t, 2> ends,
                      Entry cost) {
  std::vector<double> keys;
  for (std::size_t k = 0; k < count; k += stride)
    keys.push_back(cost(k, ends[0]) - cost(k, ends[1]));
  SortedPlaces sorted(keys);
  for (std::uint32_t& index : sorted.order) index *= static_cast<std::uint32_t>(stride);
  return sorted;
}

}  // namespace

bool solve_monge(CostView costs, ConstValues a, ConstValues b, DenseSolution& solution) {
  const auto by_row = [&](std::size_t i, std::size_t j) { return costs.at(i, j); };
  const auto by_column = [&](std::size_t j, std::size_t i) { return costs.at(i, j); };
  const auto column_ends =
      ends_of(costs.columns, ends_of(costs.rows, {0, costs.columns - 1}, by_row), by_column);
  const auto row_ends = ends_of(costs.rows, column_ends, by_row);
  auto rows = order_by(costs.rows, 1 + costs.rows / 8, column_ends, by_row).order;
  auto columns = order_by(costs.columns, 1 + costs.columns / 8, row_ends, by_column).order;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    for (std::size_t j = 1; j < columns.size(); ++j) {
      const double kept = costs.at(rows[i - 1], columns[j - 1]) + costs.at(rows[i], columns[j]);
      if (kept - 1e-12 * std::abs(kept) >
          costs.at(rows[i - 1], columns[j]) + costs.at(rows[i], columns[j - 1]))
        return false;
    }
  }

  Sides sides(a, b);
  if (sides.from.size() != a.size() || sides.to.size() != b.size()) return false;
  rows = order_by(costs.rows, 1, column_ends, by_row).order;
  columns = order_by(costs.columns, 1, row_ends, by_column).order;
  solution.moves.clear();
  Amount supply = sides.from.amounts[rows[0]];
  Amount demand = sides.to.amounts[columns[0]];
  long double f = 0;
  for (std::size_t i = 0, j = 0;;) {
    const long double g = costs.at(rows[i], columns[j]) - f;
    solution.g[columns[j]] = static_cast<double>(g);
    const Amount amount = std::min(supply, demand);
    if (amount > 0 &&
        !sides.is_trace(amount, sides.from.amounts[rows[i]], sides.to.amounts[columns[j]]))
      solution.moves.push_back({rows[i], columns[j], mass_of(amount)});
    supply -= amount;
    demand -= amount;
    if (supply == 0 && i + 1 < rows.size()) {
      supply = sides.from.amounts[rows[++i]];
      f = costs.at(rows[i], columns[j]) - g;
    } else if (j + 1 < columns.size()) {
      demand = sides.to.amounts[columns[++j]];
    } else {
      return true;
    }
  }
}

}  // namespace wbary::exact
