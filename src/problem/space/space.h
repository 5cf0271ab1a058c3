#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "geometry/agent_ranks.h"
#include "problem/domain.h"
#include "problem/measure.h"
#include "problem/settings.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

enum class Task { kBarycenter, kTransport, kDistances };

/// This rank's measures.
struct Share {
  std::vector<Measure> measures;
  std::vector<std::size_t> numbers;  ///< Of each, out of `total`.
  std::size_t total = 0;
  int leader = 0;  ///< The rank whose first measure sets the shape that the others must have.
  /// Of a stored cost, only its `atoms_of` are kept.
  const AgentRanks* agent_ranks = &AgentRanks::alone();
  std::optional<std::size_t> first_bin{};  ///< If the one measure is only a run of its bins.
};

struct SpaceInputs {
  Task task;
  const SpaceSettings& settings;
  Share& share;
  const Communicator& comm;
  Measure reference;  ///< The leader's first measure, without its values.
  std::vector<std::string> notes{};
};

/// A share's measures as a solver takes them.
struct SpaceAgents {
  std::vector<Agent> agents;
  /// Between the barycenter's own points, if the model needs that and the agents' costs lack it.
  GeometryPtr own_costs;
  /// For a free support these stand in for the agents, divided by any `spreads`.
  std::vector<PointCloud> clouds;
  std::vector<double> spreads;
  /// For clouds on a grid: each axis's `core_spreads`, as a weighted mean.
  std::vector<double> cores;
};

/// Where the measures lie and what it costs to move them, checked against the measures. Each kind
/// is a class in this folder. It refers to its inputs.
class Space {
 public:
  virtual ~Space() = default;

  /// The barycenter's.
  const Domain& domain() const { return domain_; }
  /// The layout that the measures were brought to.
  const Measure& reference() const { return reference_; }
  /// From measure k of the share to the barycenter's points, or for a pairwise command to another
  /// measure's atoms. Empty if each pair has its own.
  const GeometryPtr& geometry(std::size_t k) const { return geometries_[k]; }
  /// Between two measures of the share.
  GeometryPtr between(std::size_t from, std::size_t to) const;
  virtual GeometryPtr between(const Points& atoms, const Points& points) const;
  /// Where the bins of measure `to` lie, for a map onto them.
  Points places_of(std::size_t to) const;
  /// From means of those to the units of the files.
  Points in_input_units(const Points& means) const;
  /// Unless the cost is an array.
  Metric metric() const { return metric_; }
  /// Whether the costs are those of a grid of even steps.
  virtual bool is_grid() const { return false; }
  /// Takes the masses out of the share. `weights` are those of all measures. Collective.
  virtual SpaceAgents take_agents(ConstValues weights);
  /// As in a BarycenterProblem.
  const std::vector<double>& allowed() const { return allowed_; }

  /// These two complete a new space. The first finds the allowed cells, and drops the measures'
  /// mass elsewhere. Collective.
  void apply_mask();
  virtual void check_masses() {}

  /// Such as "28×28" or "25 to 60 points in 2-D".
  const std::string& description() const { return description_; }
  const std::vector<std::string>& notes() const { return notes_; }

 protected:
  explicit Space(SpaceInputs inputs);

  /// In the units of the files.
  virtual Points places(std::size_t measure) const = 0;

  bool pairwise() const { return task_ != Task::kBarycenter; }
  /// Whether this rank must make `own_costs_` although the atoms are the points, because it has
  /// only some of the atoms.
  bool holds_own_costs() const;
  /// From this rank's share of `atoms`.
  GeometryPtr costs_from(const Points& atoms, const std::shared_ptr<const Points>& points,
                         double most_stored) const;
  /// Takes places that are written so for those on the Earth, unless the cost says otherwise.
  /// Collective.
  void take_globe(std::optional<Globe> named, double greatest_longitude);
  Points for_solver(Points places) const {
    return domain_.globe ? domain_.globe->for_solver(std::move(places)) : places;
  }
  void check_shapes();
  /// A list of one value, or of one for each axis, as one for each axis.
  std::vector<double> per_axis(std::string_view name, std::vector<double> values,
                               std::size_t axes) const;
  static std::vector<double> ticks(double start, double step, std::size_t count);
  /// Puts `name` before any refusal from `make`.
  template <class Make>
  static auto naming(const std::string& name, Make make) {
    try {
      return make();
    } catch (const InputError& error) {
      refuse_at(name + ": ", error);
    }
  }

  Task task_;
  const SpaceSettings& settings_;
  const Communicator& comm_;
  const Share& share_;
  std::span<Measure> mine_;
  Measure reference_;
  Metric metric_ = Metric::kSquaredEuclidean;
  Domain domain_;
  std::vector<GeometryPtr> geometries_;
  GeometryPtr own_costs_;
  std::string description_;
  std::vector<std::string> notes_;
  bool has_common_bins_ = !settings_.points;  ///< All measures and the barycenter lie on the same.

 private:
  void read_mask();
  void find_common_gaps();
  void drop_masked(Measure& measure) const;

  std::vector<double> allowed_;
};
using SpacePtr = std::unique_ptr<Space>;

/// Matches the share's measures with the first one, or with the cost. Collective.
SpacePtr make_space(Task task, const SpaceSettings& settings, Share& share,
                    const Communicator& comm);

}  // namespace wbary
