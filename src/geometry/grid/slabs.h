#pragma once

#include <array>
#include <vector>

#include "geometry/grid/move.h"
#include "geometry/grid/separable.h"

namespace wbary {

/// A grid of two or three axes that an agent's ranks share. Points are cut along the first axis,
/// and atoms along the second. The passes along the later axes run where the points are and that
/// along the first where the atoms are, so a product with the kernel deals the array out once. It
/// does so in bands of rows, each of which travels while another has its passes.
class Slabs {
 public:
  /// This rank has the points `rows`. `support` is the box of all ranks' atoms. All of the agent's
  /// ranks make this call, and the two sweeps. It refers to `agent_ranks`.
  Slabs(const SeparableCost& cost, const AgentRanks& agent_ranks, Range rows, const Box& support);

  const AgentRanks& agent_ranks() const { return agent_ranks_; }
  const Box& points() const { return points_; }
  const Box& atoms() const { return atoms_; }
  const Box& support() const { return support_; }
  /// For a Sweep. Each of its arrays ends in three more for bands.
  std::size_t room() const { return array_room_ + 3 * band_room_; }

  /// As `Sweep::run`, from this rank's points to its atoms.
  Values to_atoms(Sweep& sweep, Sweep::Pass pass, Sweep::Pass special = nullptr,
                  std::size_t special_axis = 0) const;
  /// Its bands begin with the first, whatever `out` asks for.
  Values to_points(Sweep& sweep, Sweep::Pass pass, const Sweep::Bands* out = nullptr) const;

 private:
  struct Band {
    Range cells;  ///< Among this rank's points.
    Move outward;
    Move homeward;  ///< Of an array whose first axis has moved to the back.
  };
  struct BandArrays {
    double *current, *other;
    std::array<double*, 2> outboxes, inboxes;  ///< The bands take turns with these.
  };

  /// It is the same on all ranks.
  std::size_t count_bands() const;
  BandArrays band_arrays(double* first, double* second) const;

  const AgentRanks& agent_ranks_;
  std::size_t axes_;
  Box whole_, support_, points_, atoms_;
  std::vector<Band> bands_;
  std::size_t array_room_ = 0, band_room_ = 0;
};

}  // namespace wbary
