#pragma once

#include <vector>

#include "geometry/agent_ranks.h"
#include "geometry/cost.h"

namespace wbary {

/// Copies the values of `cells` between two row-major arrays that each hold a box around them.
void copy_cells(const Box& cells, const double* from, const Box& from_box, double* to,
                const Box& to_box, bool add = false);

/// Deals an array out again among an agent's ranks, each of which has one box of it and wants
/// another. Where the boxes that are had overlap, their values add up.
class Move {
 public:
  /// All of the agent's ranks make this call, and the one below. It refers to `agent_ranks`.
  Move(const AgentRanks& agent_ranks, const Box& had, const Box& wanted);

  /// The size that both arrays need.
  std::size_t room() const { return room_; }
  /// From `values`, which are spoilt, to `result`.
  void operator()(double* values, double* result) const;
  std::vector<double> of(std::vector<double> values) const;

 private:
  const AgentRanks& agent_ranks_;
  Box had_;
  Box wanted_;
  std::vector<Box> outgoing_, incoming_;  ///< By rank.
  std::vector<std::size_t> sent_, received_;
  bool tiles_ = true;  ///< Each wanted cell comes from exactly one rank.
  std::size_t room_ = 0;
};

}  // namespace wbary
