// Moves one vector an agent between the hosts and the root, a few megabytes at a time, so that no
// rank ever holds more than its own agents' share. Both calls are collective, and an error on the
// root is thrown on every rank.
#pragma once

#include <functional>
#include <span>

#include "network/roster.h"

namespace wbary {

using RowVisitor = std::function<void(std::size_t agent, Values row)>;

/// The root calls `take` on every agent's row.
void collect_rows(const Roster& roster, std::span<const Values> mine, std::size_t width,
                  const RowVisitor& take);
/// The root calls `give` to fill every agent's row.
void deal_rows(const Roster& roster, std::span<const Values> mine, std::size_t width,
               const RowVisitor& give);

}  // namespace wbary
