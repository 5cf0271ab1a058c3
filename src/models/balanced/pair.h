#pragma once

#include "transport/entropic.h"

namespace wbary {

struct BalancedPair {
  TransportResult result;
  bool is_reduced =
      false;  ///< Offsets were taken out of the costs, and `warm` is for what is left.
};

/// Any method, between measures of mass 1. `warm` is as in `solve_entropic`.
BalancedPair solve_balanced_pair(const Agent& source, ConstValues target,
                                 const TransportOptions& options, std::optional<WarmPair>& warm);

}  // namespace wbary
