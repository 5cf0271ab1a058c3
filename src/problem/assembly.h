// Settings and measures in, a barycenter problem out.
#pragma once

#include <string>
#include <vector>

#include "barycenter/common.h"
#include "network/rank_layout.h"
#include "problem/domain.h"
#include "problem/measure.h"
#include "problem/settings.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// Ties the solver's agents to the user's measures, of which those of weight 0 are left out.
struct Numbering {
  std::vector<double> weights;        ///< Of every measure, summing to 1.
  std::vector<std::size_t> measures;  ///< Of each agent.
};

struct Assembly {
  BarycenterProblem problem;
  RankLayout rank_layout;
  std::uint64_t measure_digest = 0;   ///< Of all of this rank's agent, if that is split.
  std::vector<double> whole_measure;  ///< As in a Placement.
  Numbering numbering;
  Domain domain;                   ///< The barycenter's.
  Measure layout;                  ///< That all measures were brought to.
  std::string description;         ///< Of the measures, such as "28×28".
  std::vector<std::string> notes;  ///< What this rank skipped or assumed.
  std::vector<double> totals;   ///< Of every measure before it was scaled; 0 if it has no weight.
  std::vector<double> clipped;  ///< Likewise, of the negative values that were dropped.
  bool counted = false;         ///< This rank's totals are only numbers of points.
  bool own_units = false;       ///< Spectra's costs are in the units of their axis.
  Tones tones;
  std::optional<Field> frames;  ///< On the root, if any were made.
  bool is_grid = false;         ///< The costs are those of a grid of even steps.
  /// These three are as in `SpaceAgents`.
  std::vector<PointCloud> clouds;
  std::vector<double> spreads, cores;
  std::optional<Metric> metric;  ///< Unless the cost is an array.
  /// This rank's agents' vectors, if they were asked for.
  std::vector<std::vector<double>> embedding{};
  std::size_t free_points = 0;  ///< As `FreeSupportProblem::points`.

  /// From points that lie as its `clouds` do.
  Points in_input_units(Points points) const;
};

/// Collective. The root reads the weights, the graph and the support, and each rank its own agents'
/// measures and costs.
Assembly assemble_barycenter(const BarycenterSettings& settings, MeasureSource& measures,
                             const Communicator& comm);

/// Solves it, on whichever support it has, and gives away its agents. A free support becomes the
/// domain's. Collective.
BarycenterResult solve_assembled(Assembly& assembly, const BarycenterOptions& options,
                                 const Hooks& hooks,
                                 std::optional<std::int64_t> saved_level = std::nullopt);

/// What tells such a solve from others. Of clouds it leaves out the measures. Collective.
Identity identity_of(const Assembly& assembly, const BarycenterOptions& options);

}  // namespace wbary
