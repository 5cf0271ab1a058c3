#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "geometry/cost.h"

namespace wbary {

/// Copies the values of `cells` between two row-major arrays that each hold a box around them.
void copy_cells(const Box& cells, const double* from, const Box& from_box, double* to,
                const Box& to_box, bool add = false);

/// Each rank's `mine`. All of the agent's ranks make this call.
std::vector<Box> boxes_of_all(const AgentRanks& agent_ranks, const Box& mine);

/// Deals an array out again among an agent's ranks, each of which has one box of it and wants
/// another. Where the boxes that are had overlap, their values add up. All of the agent's ranks
/// make each call that is not a query. It refers to `agent_ranks`.
class Move {
 public:
  /// A wanted cell that no rank has becomes 0.
  Move(const AgentRanks& agent_ranks, const Box& had, const Box& wanted);
  /// From the boxes of all ranks, of which those that are had do not overlap. It does not
  /// communicate. A wanted cell that no rank has stays as it is.
  Move(const AgentRanks& agent_ranks, std::span<const Box> had, std::span<const Box> wanted);

  /// The size that the outbox and the inbox need.
  std::size_t traffic() const { return traffic_; }
  /// These four in turn. Other work can overlap the middle two, but no other Move's messages can.
  void pack(const double* values, double* outbox) const;
  void start(double* outbox, double* inbox) const;
  void finish() const { agent_ranks_.finish_exchange(); }
  void unpack(const double* inbox, double* result) const;

  /// The size that both arrays need below.
  std::size_t room() const { return std::max({cells_of(had_), cells_of(wanted_), traffic_}); }
  /// From `values`, which are spoilt, to `result`.
  void operator()(double* values, double* result) const;
  std::vector<double> of(std::vector<double> values) const;

 private:
  const AgentRanks& agent_ranks_;
  Box had_;
  Box wanted_;
  std::vector<Box> outgoing_, incoming_;  ///< By rank.
  std::vector<std::size_t> sent_, received_;
  bool adds_ = false;  ///< To zeros, since some wanted cells do not come from exactly one rank.
  std::size_t traffic_ = 0;
};

}  // namespace wbary
