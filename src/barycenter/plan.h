// The one place that decides how a barycenter is found. What is said of a run, stored with it and
// warned of all comes from its plan.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/combinations.h"
#include "base/message.h"
#include "network/mixing.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

class Model;

/// What is known of a problem. Before its inputs are read, that is nothing.
struct ProblemFacts {
  const Graph* graph = nullptr;
  std::optional<std::size_t> points{};  ///< Of a fixed support.
  bool has_free_support = false;
  bool is_long_line =
      false;  ///< Samples on a line count as one, unless their barycenter's size is given.
  bool has_checkpoints = false;
};

struct SolvePlan {
  Algorithm algorithm;
  /// What made automatic steps scaled ones, as a pattern; empty if nothing did.
  std::string_view scaled_for;
  bool warm_start = false;
  Mixing mixing;  ///< But for its threads.
  /// What needs more exchanges a round than one, whatever was asked for.
  std::string_view more_gossip_for;

  /// Whether the problem is the classical one, whose plans have just the measures and the
  /// barycenter as their marginals. Lines, clouds and large grids then have quicker methods.
  bool has_shortcuts = false;
  /// On a line of more points than this, the steps solve for the long waves exactly.
  std::size_t longest_plain_line = SIZE_MAX;
  /// On no more points than this, the model gains nothing from quasi-Newton steps.
  std::size_t most_scaled_points = 0;
  /// Not all of a dual vector is a potential, so the objective carries it from stage to stage.
  bool objective_rescales = false;
  /// Nothing asks for rounds on a fixed support, so these would be taken if the problem allowed.
  bool prefers_quantiles = false;
  bool prefers_free_support = false;
  /// Even in the few dimensions that a grid could cover.
  bool prefers_points = false;
  bool sharpens = false;  ///< If the costs allow it.

  std::vector<UnusedSetting> unused;
};

/// Refuses settings that are out of range, or that cannot be combined on such a problem.
SolvePlan plan_barycenter(const BarycenterOptions& options, const Model& model,
                          const ProblemFacts& facts = {});

inline bool is_line_method(BarycenterMethod method) {
  return method == BarycenterMethod::kExact || method == BarycenterMethod::kQuantiles;
}
/// Whether a round moves only some coordinates, so that a dual vector cannot be cut up.
inline bool moves_blocks(const Block& block) { return block.count || block.fraction < 1; }

}  // namespace wbary
