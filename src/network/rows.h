// Moves one vector an agent between the ranks and the root, a few megabytes or two ranks' parts at
// a time, so that no rank ever holds much more than its own share. `mine` has a row for each local
// agent, or none. Both calls are collective, and an error on the root is thrown on every rank.
#pragma once

#include <functional>
#include <span>

#include "network/rank_layout.h"

namespace wbary {

/// Gets the values of an agent's row from `first` on.
using RowVisitor = std::function<void(std::size_t agent, std::size_t first, Values values)>;

/// The root calls `take` on every part of every row.
void collect_rows(const RankLayout& rank_layout, std::span<const Values> mine,
                  const RowVisitor& take);
/// The root calls `give` to fill every part of every row.
void deal_rows(const RankLayout& rank_layout, std::span<const Values> mine, const RowVisitor& give);

/// Rows of any lengths, all at once. The other ranks get none.
std::vector<std::vector<double>> gather_rows(const RankLayout& rank_layout,
                                             std::vector<std::vector<double>> mine);

}  // namespace wbary
