#pragma once

#include <vector>

#include "network/host_map.h"
#include "network/mix_ops.h"

namespace wbary {

/// The sum along the tree by Rabenseifner's recursive halving, for a complete graph with one agent
/// a rank. Neighbouring blocks of 1, 2, 4, … agents merge in turn, and each block keeps its sum in
/// even shares on its agents' ranks. The total then goes back the same way. So a rank sends about
/// two vectors in 2 log₂ m steps, and the additions are those of the tree.
class HalvingSum {
 public:
  /// Whether the agents of a complete graph are so placed, and vectors of `width` long enough.
  static bool suits(const HostMap& host_map, std::size_t width);
  /// It refers to `host_map` and to `masses`, which are all agents'. This rank has an agent.
  HalvingSum(const HostMap& host_map, ConstValues masses, std::size_t width, AddTerms add);

  /// After `finish`, total = Σ μ_k s_k, where `mine` is this rank's s_k.
  void start(Values mine, Values total);
  /// Takes the steps that are due once `share` of the work between the two is done.
  void advance(double share);
  void finish();

 private:
  /// A block's agents, in the order of their shares.
  using Block = std::vector<std::size_t>;
  struct Merge {
    Block halves[2];
    Block whole;
    std::size_t own_half;
  };

  Range share_in(const Block& block, std::size_t width) const;
  /// Lists a message for each other agent of `block` whose share meets `columns`. `values` starts
  /// at the first of those.
  void post(const Block& block, std::size_t width, Range columns, double* values,
            std::vector<Communicator::Message>& messages) const;
  /// The first half of the steps make the merges, and the second half undo them.
  std::size_t steps() const { return 2 * merges_.size(); }
  Values summand() const { return step_ == 0 ? mine_ : total_; }
  void post_gather(const Merge& merge);
  void add_gathered(const Merge& merge);
  void post_scatter(const Merge& merge);
  void begin_step();
  void end_step();

  const HostMap& host_map_;
  ConstValues masses_;
  AddTerms add_;
  std::vector<Merge> merges_;
  std::vector<double> due_;  ///< The share of the time by which each step should have ended.
  std::size_t step_ = 0;
  Values mine_, total_;
  Rows inboxes_;  ///< One for each half.
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
