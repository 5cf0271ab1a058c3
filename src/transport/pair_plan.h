// The one place that decides how a pair is solved, as far as the settings tell.
#pragma once

#include <optional>
#include <vector>

#include "base/combinations.h"
#include "base/message.h"
#include "wbary/transport/transport.h"

namespace wbary {

struct PairPlan {
  /// kAuto is left only without `reg` and `epsilon`, where the measures decide as they are solved.
  TransportMethod method = TransportMethod::kAuto;
  bool by_blocks = false;      ///< It is APDGCD or APDRCD.
  bool follows_paper = false;  ///< With the paper's constant steps.
  /// The rule on the target's potential alone. Without one, the method moves both potentials.
  std::optional<Steps> steps;
  bool warm_start = false;
  Features features;  ///< Its entries in the table of combinations.
  std::vector<UnusedSetting> unused;
};

/// `bins` counts those of both measures.
PairPlan plan_pair(const TransportOptions& options, std::size_t bins = SIZE_MAX >> 12);

}  // namespace wbary
