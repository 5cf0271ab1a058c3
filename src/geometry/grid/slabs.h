#pragma once

#include "geometry/grid/move.h"
#include "geometry/grid/separable.h"

namespace wbary {

/// A grid of two or three axes that an agent's ranks share. Points are cut along the first axis,
/// and atoms along the second. The passes along the later axes run where the points are and that
/// along the first where the atoms are, so a product with the kernel deals the array out once.
class Slabs {
 public:
  /// This rank has the points `rows`. `support` is the box of all ranks' atoms. All of the agent's
  /// ranks make this call, and the two sweeps. It refers to `agent_ranks`.
  Slabs(const SeparableCost& cost, const AgentRanks& agent_ranks, Range rows, const Box& support);

  const AgentRanks& agent_ranks() const { return agent_ranks_; }
  const Box& points() const { return points_; }
  const Box& atoms() const { return atoms_; }
  const Box& support() const { return support_; }
  /// For a Sweep.
  std::size_t room() const;

  /// As `Sweep::run`, from this rank's points to its atoms.
  Values to_atoms(Sweep& sweep, Sweep::Pass pass, Sweep::Pass special = nullptr,
                  std::size_t special_axis = 0) const;
  Values to_points(Sweep& sweep, Sweep::Pass pass) const;

 private:
  const AgentRanks& agent_ranks_;
  std::size_t axes_;
  Box whole_, support_, points_, atoms_;
  Move outward_;
  Move homeward_;  ///< Of an array whose first axis has moved to the back.
};

}  // namespace wbary
