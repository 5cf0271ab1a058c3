#pragma once

#include <optional>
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

  /// It forms total = Σ μ_k s_k, where `mine` is this rank's s_k.
  void start(Values mine, Values total);
  /// Makes the merges that are due once `share` of some other work is done.
  void advance(double share);
  /// Makes the rest. No message is under way afterwards.
  void finish_merges();
  /// Then, until all are here: the columns of the total that may be read before the next call.
  std::optional<Range> next_columns();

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
  Values summand() const { return merged_ == 0 ? mine_ : total_; }
  void post_gather(const Merge& merge);
  void add_gathered(const Merge& merge);
  void post_scatter(const Merge& merge);
  void end_merge();

  const HostMap& host_map_;
  ConstValues masses_;
  AddTerms add_;
  std::vector<Merge> merges_;
  std::vector<double> due_;  ///< The share of the time by which each merge should have ended.
  std::size_t merged_ = 0;
  std::size_t unscattered_ = 0;  ///< Merges whose way back has not begun.
  Values mine_, total_;
  Rows inboxes_;  ///< One for each half.
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
