// The barycenter on a fixed support: a model's objective over a graph, in the one loop.
#pragma once

#include <optional>

#include "barycenter/setup.h"
#include "base/stopwatch.h"

namespace wbary {

/// Where a solve ended, for the next to begin and for its plans.
struct Ending {
  Rows points;  ///< The step rule's.
  Stage stage;
  std::size_t size;  ///< Of the barycenter.
  Rows duals;        ///< Each local agent's u_k, at its own regularization.
  std::vector<double> regs;
};

struct EngineRun {
  /// If it is set, the solve begins from what it holds, and leaves its own end there.
  std::optional<Ending>* ending = nullptr;
  std::optional<std::int64_t> saved_level;  ///< As in Placement.
};

/// `watch` has timed the set-up. Collective.
BarycenterResult run_engine(const Setup& setup, const Hooks& hooks, const Stopwatch& watch,
                            const EngineRun& run = {});

}  // namespace wbary
