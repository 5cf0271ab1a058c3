// Geometries that the ranks of an agent share, so that no rank holds all of one agent. All of the
// agent's ranks make each call.
#pragma once

#include <memory>
#include <vector>

#include "geometry/cost.h"

namespace wbary {

/// This rank's part of an agent.
struct SharedMeasure {
  std::vector<double> mass;
  GeometryPtr geometry;
};

class SharedGeometry : public Geometry {
 public:
  const AgentRanks& agent_ranks() const final { return *agent_ranks_; }
  /// These three serve pairwise transport, which is never shared.
  bool is_distance() const final { return false; }
  void row(std::size_t atom, Values out) const final;
  void column(std::size_t point, Values out) const final;

  /// For a lattice: this rank's `mass` and the geometry, on a coarser level.
  virtual SharedMeasure coarsened(int level, ConstValues mass) const = 0;

 protected:
  explicit SharedGeometry(std::shared_ptr<const AgentRanks> agent_ranks)
      : agent_ranks_(std::move(agent_ranks)) {}

  std::shared_ptr<const AgentRanks> agent_ranks_;
};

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
