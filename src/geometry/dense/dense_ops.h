// Vectorized operations on the rows of a dense cost.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/buffer.h"
#include "base/function_ref.h"

namespace wbary::dense {

/// The exponents e[j] = -(cost[j] - floor) * inverse_reg of one row.
struct Exponents {
  ConstValues cost;
  double floor;
  double inverse_reg;
};

/// out = exp(e)
void gibbs_row(const Exponents& row, Values out);
/// out = exp(f + g + e)
void plan_row(const Exponents& row, double f, ConstValues g, Values out);
/// log Σ exp(g + e)
double log_sum(const Exponents& row, ConstValues g);
/// Adds exp(f + e) to sums kept as exp(tops) * sums.
void add_to_columns(const Exponents& row, double f, Values tops, Values sums);
/// Adds exp(other_tops) * other_sums to such sums.
void merge_columns(ConstValues other_tops, ConstValues other_sums, Values tops, Values sums);
/// min cost[j] - g[j]
double min_reduced(ConstValues cost, ConstValues g);
/// Lists each j where cost[j] - g[j] ≤ bar, and that value. Returns how many they are.
std::size_t list_reduced(ConstValues cost, ConstValues g, double bar, std::uint32_t* columns,
                         double* values);

/// least[j] = min(least[j], cost[j] - f), wherever cost[j] is below `limit`.
void lower_to_reduced(ConstValues cost, double f, double limit, Values least);

/// Calls `hit(j)` for at least each j where cost[j] - g[j] < *bar or cost[j] - f < column_bars[j].
/// `hit` may lower those bars.
void find_low(ConstValues cost, ConstValues g, const double* bar, double f, ConstValues column_bars,
              FunctionRef<void(std::size_t)> hit);

inline constexpr std::size_t kBlockRows = 4;
using RowBlock = std::array<const double*, kBlockRows>;

/// One agent's part in `scale_block`.
struct Scaling {
  const double* right;  ///< The scalings v of the columns.
  double* columns;      ///< Gains Σ_i K[i][j] (mass[i] / sums[i])^power.
  double power;
  std::array<double, kBlockRows> mass;  ///< Zero skips a row.
  std::array<double, kBlockRows> sums;  ///< Receives Σ_j K[i][j] v[j].
};
/// Both products of a gradient on a block of kernel rows, while they are in cache. An agent's
/// arithmetic is the same in any company. A block's worth of `upcoming` is prefetched meanwhile.
void scale_block(const RowBlock& rows, std::size_t columns, std::span<Scaling> agents,
                 const double* upcoming);

}  // namespace wbary::dense
