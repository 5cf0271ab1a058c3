#pragma once

#include <span>
#include <string>
#include <vector>

#include "geometry/crew.h"
#include "problem/domain.h"
#include "problem/measure.h"
#include "problem/settings.h"
#include "wbary/network/communicator.h"
#include "wbary/transport/transport.h"

namespace wbary {

enum class Task { kBarycenter, kTransport, kDistances };

/// This rank's measures.
struct Share {
  std::vector<Measure> measures;
  std::vector<std::size_t> numbers;  ///< Of each, out of `total`.
  std::size_t total = 0;
  int leader = 0;  ///< The rank whose first measure sets the shape that the others must have.
  const Crew* crew = &Crew::alone();  ///< Of a stored cost, only its `atoms_of` are kept.
};

/// Where the measures lie and what it costs to move them, checked against the measures. It refers
/// to its arguments.
class Space {
 public:
  /// Collective.
  Space(Task task, const SpaceSettings& settings, const Share& share, const Communicator& comm);

  /// The barycenter's.
  const Domain& domain() const { return domain_; }
  /// From measure k of the share to the barycenter's points, or for a pairwise command to another
  /// measure's atoms. Empty for pairwise point clouds.
  const GeometryPtr& geometry(std::size_t k) const { return geometries_[k]; }
  /// Between two measures of the share.
  GeometryPtr between(std::size_t from, std::size_t to) const;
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
  void use_grid();
  void use_clouds(const Share& share);
  void pool_spreads(const Share& share);
  void require_latitude_first(const std::string& name,
                              const std::vector<std::string>& headings) const;
  void cover_clouds();
  void use_cost_array(const ArraySource& cost, const Share& share);

  /// A list of one value, or of one for each axis, as one for each axis.
  std::vector<double> per_axis(std::string_view name, std::vector<double> values,
                               std::size_t axes) const;
  static std::vector<double> ticks(double start, double step, std::size_t count);
  /// Coordinates are matched by position, which is wrong for the same names in another order.
  void require_same_order(const std::string& name, const std::vector<std::string>& headings) const;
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
  const Crew& crew_;
  std::span<const Measure> mine_;
  Measure model_;  ///< The leader's first measure, without its values.
  std::string support_name_;
  Metric metric_ = Metric::kSquaredEuclidean;
  Domain domain_;
  std::vector<GeometryPtr> geometries_;
  GeometryPtr own_costs_;
  std::vector<double> spreads_;
  std::string description_;
  std::vector<std::string> notes_;
};

/// Between two measures of a share. A refusal names them.
TransportResult solve_pair(const Space& space, const Share& share, std::size_t from, std::size_t to,
                           const TransportOptions& options);

}  // namespace wbary
