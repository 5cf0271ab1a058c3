#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/function_ref.h"
#include "network/block_shares.h"
#include "network/float_format.h"
#include "network/host_map.h"
#include "network/mix_ops.h"
#include "network/tags.h"

namespace wbary {

/// The sum along the tree as a reduce-scatter and an all-gather, for a complete graph. Blocks of
/// agents merge level by level, and each keeps its sum in shares. The total then goes back the same
/// way. So an agent sends about one vector each way, in one step for each level. The additions are
/// those of the tree.
///
/// Each step's messages travel until the caller ends it, so other work can overlap them. All ranks
/// must end the steps in the same order among their other communication.
class ScatteredSum {
 public:
  /// It refers to `host_map` and to `masses`, which are those of all agents. There are several,
  /// and this rank has one or more.
  ScatteredSum(const HostMap& host_map, ConstValues masses, int threads, MessageTag tag,
               std::size_t radix = BlockShares::kHighestRadix);

  /// Begins Σ μ_k s_k. `terms` has each local s_k, of `width` values, in the format `up`. The total
  /// comes back in the format `down`, if there is one. Either both formats are exact, or neither.
  void start(const Rows& terms, std::size_t width, FloatFormat up, std::optional<FloatFormat> down);
  /// Instead of that, with one agent a rank, for a term that is yet to be made. Each `release` has
  /// `make` write the runs that have not left and are within `columns`, and sends them. The last is
  /// given all columns.
  void open(const Rows& terms, std::size_t width, FloatFormat up, FloatFormat down);
  void release(Range columns, FunctionRef<void(Range runs)> make);
  /// Ends the steps that are due once `share` of some other work is done. At 1 that is all of them.
  void advance(double share);
  /// Ends one step. Returns whether there was one.
  bool end_step();
  /// Whether this rank has nothing left to send.
  bool has_sent_all() const { return ended_ + 1 >= steps_.size(); }
  /// Whether those columns of the total can be read.
  bool has_arrived(Range columns) const;
  const double* total() const { return total_.data(); }

  /// An agent's share of the sum, less what of it is in the total if that is rounded.
  ConstValues own_share(std::size_t slot) const;

 private:
  /// The runs of columns that `lower` holds on one level and `upper` on the next.
  struct Link {
    std::size_t lower;
    std::size_t upper;
    Range runs;
  };
  struct Step {
    std::size_t level;
    bool is_upward;
    std::size_t part;  ///< A rounded total takes its last step in several parts.
    double due;
  };
  /// A local agent's shares on one level.
  struct Shares {
    Range runs;
    Buffer inbox, sum, total;
    std::array<const double*, BlockShares::kHighestRadix> terms{};  ///< Of the blocks that merge.
  };

  bool is_local(std::size_t agent) const;
  Shares& shares(std::size_t level, std::size_t agent) {
    return shares_[level][host_map_.slot(agent)];
  }
  void plan_links();
  void plan(const Rows& terms, std::size_t width, FloatFormat up, std::optional<FloatFormat> down);
  /// This share of the first step's traffic is still to come when the other work begins.
  void plan_steps(double first_share);
  /// Whether the block below `level` is this agent alone, so that its sum is still its term.
  bool is_alone(std::size_t level, std::size_t agent) const;
  /// The doubles in a run of that block's sum.
  std::size_t run_words(std::size_t level, std::size_t agent) const;
  /// The part of the last step in which `to` gets the share of `from`.
  std::size_t part_of(std::size_t from, std::size_t to) const;

  void post(const Step& step);
  /// Its messages, in `sends_` and `receives_`.
  void list(const Step& step);
  void list_upward(std::size_t level);
  void list_downward(const Step& step);
  /// Lists a message, or copies if both agents are here. Only a local agent's pointer is used.
  void pass(std::size_t from, double* source, std::size_t to, double* target, std::size_t words);
  void merge(std::size_t level, std::size_t slot, std::size_t thread);
  /// The sum of `count` blocks from the `first`, on some columns. It may use `out` and `stack`.
  Term add_blocks(std::size_t level, std::size_t slot, std::size_t first, std::size_t count,
                  Range columns, double* out, double* stack) const;

  const HostMap& host_map_;
  ConstValues masses_;
  MessageTag tag_;
  BlockShares blocks_;
  Rows stacks_;  ///< One for each thread.

  const Rows* terms_ = nullptr;
  std::size_t width_ = 0, runs_ = 0;
  FloatFormat up_;
  std::optional<FloatFormat> down_;
  std::vector<std::vector<Link>> links_;     ///< By upper level: those with an end here.
  std::vector<std::vector<Shares>> shares_;  ///< By level and slot.
  Buffer total_;
  std::vector<Link> withheld_;  ///< Since `open`.
  std::vector<Step> steps_;
  std::size_t ended_ = 0;
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
