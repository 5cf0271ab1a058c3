#pragma once

#include <span>
#include <string>
#include <vector>

#include "geometry/agent_ranks.h"
#include "problem/domain.h"
#include "problem/measure.h"
#include "problem/settings.h"
#include "wbary/network/communicator.h"

namespace wbary {

enum class Task { kBarycenter, kTransport, kDistances };

/// This rank's measures.
struct Share {
  std::vector<Measure> measures;
  std::vector<std::size_t> numbers;  ///< Of each, out of `total`.
  std::size_t total = 0;
  int leader = 0;  ///< The rank whose first measure sets the shape that the others must have.
  const AgentRanks* agent_ranks =
      &AgentRanks::alone();  ///< Of a stored cost, only its `atoms_of` are kept.
};

/// Where the measures lie and what it costs to move them, checked against the measures. It refers
/// to its arguments.
class Space {
 public:
  /// Brings the share's volumes to one orientation, and its named coordinates to one order.
  /// Collective.
  Space(Task task, const SpaceSettings& settings, Share& share, const Communicator& comm);

  /// The barycenter's.
  const Domain& domain() const { return domain_; }
  /// From measure k of the share to the barycenter's points, or for a pairwise command to another
  /// measure's atoms. Empty for pairwise point clouds.
  const GeometryPtr& geometry(std::size_t k) const { return geometries_[k]; }
  /// Between two measures of the share.
  GeometryPtr between(std::size_t from, std::size_t to) const;
  GeometryPtr between(const Points& atoms, const Points& points) const;
  /// Where the bins of measure `to` lie, for a map onto them.
  Points places_of(std::size_t to) const;
  /// Between the barycenter's own points, if it is debiased and those are not the measures' atoms.
  const GeometryPtr& own_costs() const { return own_costs_; }
  /// What each coordinate is divided by in the costs; empty unless they are standardized.
  const std::vector<double>& spreads() const { return spreads_; }
  Points standardized(Points points) const;
  /// Such as "28×28" or "25 to 60 points in 2-D".
  const std::string& description() const { return description_; }
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  bool pairwise() const { return task_ != Task::kBarycenter; }
  void refuse_conflicts() const;
  void read_support(const ArraySource& support);
  /// From this rank's share of `atoms`.
  GeometryPtr costs_from(const Points& atoms, const std::shared_ptr<const Points>& points,
                         double most_stored) const;
  void use_support();
  void check_shapes();
  /// With a `step`, for vectors whose bins lie that far apart.
  void use_grid(std::optional<double> step = std::nullopt);
  void use_ticks();
  Points on_the_axis(const std::vector<double>& ticks) const;
  void use_clouds(const Share& share);
  void pool_spreads(const Share& share);
  void require_latitude_first(const std::string& name,
                              const std::vector<std::string>& headings) const;
  void cover_clouds();
  /// Between the points of the barycenter of clouds.
  GeometryPtr costs_within(const std::shared_ptr<const Points>& points) const;
  void use_cost_array(const ArraySource& cost, const Share& share);

  /// A list of one value, or of one for each axis, as one for each axis.
  std::vector<double> per_axis(std::string_view name, std::vector<double> values,
                               std::size_t axes) const;
  static std::vector<double> ticks(double start, double step, std::size_t count);
  /// Puts named coordinates in the order of the first measure's. With `may_drop`, it leaves out any
  /// others.
  void match_columns(const std::string& name, std::vector<std::string>& headings, Points& points,
                     bool may_drop);
  /// Puts `name` before any refusal from `make`.
  template <class Make>
  static auto naming(const std::string& name, Make make) {
    try {
      return make();
    } catch (const InputError& error) {
      refuse("{}: {}", name, error.what());
    }
  }

  Task task_;
  const SpaceSettings& settings_;
  const Communicator& comm_;
  const AgentRanks& agent_ranks_;
  std::span<Measure> mine_;
  Measure model_;  ///< The leader's first measure, without its values.
  std::string support_name_;
  Metric metric_ = Metric::kSquaredEuclidean;
  Domain domain_;
  std::vector<GeometryPtr> geometries_;
  double axis_span_ = 1;  ///< What ticks are divided by in the costs.
  GeometryPtr own_costs_;
  std::vector<double> spreads_;
  std::string description_;
  std::vector<std::string> notes_;
};

}  // namespace wbary
