#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "barycenter/common.h"
#include "barycenter/model.h"
#include "barycenter/solvable_costs.h"
#include "geometry/line/line.h"
#include "iterate/step_rule.h"
#include "network/graph_network.h"
#include "objective/marginals.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

/// A validated problem, and the settings that each part of the engine takes from it.
class Setup {
 public:
  /// Collective, as are the setters. One that throws changes nothing.
  Setup(BarycenterProblem problem, std::shared_ptr<const Model> model,
        const BarycenterOptions& options, const Placement& placement);
  /// With no `totals`, a model that keeps them takes the measures' sums.
  void set_measures(std::vector<std::vector<double>> measures, std::vector<double> totals = {});
  void set_weights(std::vector<double> weights);
  void set_geometries(const std::vector<GeometryPtr>& geometries, GeometryPtr own_costs);

  const Model& model() const { return *model_; }
  const BarycenterOptions& options() const { return options_; }
  const SolvePlan& plan() const { return plan_; }
  Steps steps() const { return plan_.algorithm.steps.value_or(Steps::kAuto); }
  const Communicator& comm() const { return rank_layout_.world(); }
  const Graph& graph() const { return graph_; }
  const RankLayout& rank_layout() const { return rank_layout_; }
  const std::vector<Agent>& agents() const { return agents_; }
  std::size_t points() const { return points_; }
  /// Of those, how many this rank holds.
  std::size_t width() const;
  const Geometry::Scale& scale() const { return scale_; }
  int threads() const { return threads_; }
  /// μ_k = w_k γ_k of all agents, in units of the stage's regularization. They sum to 1.
  ConstValues masses() const { return masses_; }
  ConstValues weights() const { return weights_; }
  /// All agents' masses, if the model keeps them.
  ConstValues totals() const { return totals_; }
  /// If the model or the sharpening needs them, and this rank has a part of the barycenter.
  const GeometryPtr& own_costs() const { return own_costs_; }
  ConstValues allowed() const { return allowed_; }
  bool sharpens() const { return sharpens_; }
  /// Null unless this rank has all of it.
  const Agent* whole_agent(std::size_t slot) const;

  /// If the solve starts from the quantiles, and its steps correct long waves along the line.
  const LineProblem* line() const { return line_ ? &*line_ : nullptr; }

  HiddenCosts hidden_costs() const;
  double highest_offset() const { return costs_.highest_offset; }

  Schedule schedule() const;
  Marginals::Settings marginals() const;
  Mixing mixing() const;
  const GraphSpectrum& spectrum() const { return spectrum_; }
  StepSettings stepping() const;

  /// What a snapshot must match. Collective.
  Identity identity() const;

 private:
  bool follows_paper() const { return steps() == Steps::kLipschitz; }
  std::size_t block() const { return options_.block.size(points_); }
  void set_costs(const std::vector<GeometryPtr>& geometries, GeometryPtr own_costs);
  /// Once the costs and the measures are set.
  void find_line();
  void find_lattice();
  void find_sampling();
  /// Whether all agents move their mass among the barycenter's own points, at the same costs.
  bool find_blur();
  /// Those that are given, or else those that the geometries imply.
  GeometryPtr own_costs_of(const std::vector<GeometryPtr>& geometries, GeometryPtr given,
                           std::size_t points) const;
  void weigh(std::vector<double> weights);
  /// Plans for a problem of this size, and then takes it.
  void accept(std::size_t points, const Geometry::Scale& scale);

  std::shared_ptr<const Model> model_;
  BarycenterOptions options_;
  SolvePlan plan_;
  Graph graph_;
  RankLayout rank_layout_;
  std::optional<std::uint64_t> measure_digest_;
  std::vector<Agent> agents_;
  std::vector<double> allowed_;
  std::vector<GeometryPtr> given_;  ///< The agents' geometries, as they were given.
  SolvableCosts costs_;
  std::vector<double> weights_;  ///< Summing to 1.
  std::vector<double> masses_;
  std::vector<double> totals_;
  GeometryPtr own_costs_;
  bool sharpens_ = false;
  double highest_reg_ = kInfinity;  ///< For the default.
  Agent whole_;
  std::size_t points_ = 0;
  Geometry::Scale scale_;
  std::optional<SeparableCost> lattice_;     ///< If all agents have the same, and the steps use it.
  std::vector<std::vector<double>> binned_;  ///< If the agents are clouds: their masses on it.
  std::optional<LineProblem> line_;
  std::shared_ptr<const Sampling> sampling_;  ///< In place of a lattice or a line.
  double sparse_bytes_ = 0;                   ///< Not 0 on any rank if one may have sparse kernels.
  int threads_ = 1;
  GraphSpectrum spectrum_;
};

}  // namespace wbary
