// Geometries that the ranks of an agent share, so that no rank holds all of one agent. All of the
// agent's ranks make each call.
#pragma once

#include <memory>
#include <vector>

#include "geometry/agent_ranks.h"
#include "geometry/cost.h"

namespace wbary {

/// This rank's part of an agent.
struct SharedMeasure {
  std::vector<double> mass;
  GeometryPtr geometry;
};

/// `atoms`, `points` and all vectors are this rank's part. Scalars are of the whole, but for a
/// ScalingJob's value. No rank has a whole row or column, so it offers no entries.
class SharedGeometry : public Geometry, public CostTransforms {
 public:
  const SharedGeometry* shared() const final { return this; }
  const CostTransforms& transforms() const final { return *this; }

  const AgentRanks& agent_ranks() const { return *agent_ranks_; }
  /// This rank's points, among all.
  virtual Range part() const { return {0, points()}; }
  /// Of a grid: this rank's atoms.
  virtual Box atom_box() const { return {}; }
  /// Where the atoms are the points: from this rank's part of the one to its part of the other.
  virtual void atoms_to_points(ConstValues at_atoms, Values out) const {
    copy_values(at_atoms, out);
  }
  /// For a lattice: this rank's `mass` and the geometry, on a coarser level.
  virtual SharedMeasure coarsened(int level, ConstValues mass) const = 0;

 protected:
  explicit SharedGeometry(std::shared_ptr<const AgentRanks> agent_ranks)
      : agent_ranks_(std::move(agent_ranks)) {}

  std::shared_ptr<const AgentRanks> agent_ranks_;
};

inline const AgentRanks& ranks_of(const Geometry& geometry) {
  return geometry.shared() != nullptr ? geometry.shared()->agent_ranks() : AgentRanks::alone();
}

/// Cuts a grid of two or three axes into slabs. The ranks' `cells` of the measure follow one
/// another in row-major order.
SharedMeasure share_grid(const SeparableCost& cost,
                         const std::shared_ptr<const AgentRanks>& agent_ranks,
                         std::vector<double> cells);

/// The atoms, out of `count`, whose costs a rank needs. With more ranks than atoms, some repeat
/// one.
Range atoms_of(const AgentRanks& agent_ranks, std::size_t count);

/// Deals out the atoms of the whole measure `mass`; the first rank keeps all points. `inner` has
/// either all atoms, or a stored cost for just those of `atoms_of`.
SharedMeasure share_atoms(const GeometryPtr& inner,
                          const std::shared_ptr<const AgentRanks>& agent_ranks, ConstValues mass);

}  // namespace wbary
