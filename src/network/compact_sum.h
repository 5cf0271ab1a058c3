#pragma once

#include <array>
#include <optional>

#include "iterate/compact_mean.h"
#include "iterate/local_agents.h"
#include "network/scattered_sum.h"
#include "network/tree_sum.h"

namespace wbary {

/// The CompactMean of a graph's agents. Each rounds its own term, and the terms are added in double
/// precision along the tree. What rounding then takes off the total is made up for by the agent
/// that holds those columns in a ScatteredSum, whichever route the terms have really taken.
class CompactSum final : public CompactMean, private ColumnStream {
 public:
  /// That agent's share of the rounding grows as its mass falls, so none may be too light.
  static bool suits(ConstValues masses);
  /// It refers to its arguments.
  CompactSum(const Graph& graph, const HostMap& host_map, const LocalAgents& local,
             ConstValues masses, int threads);

  void start(const Rows& signals, ConstValues origin, bool is_close) override;
  ColumnStream* open(const Rows& signals, ConstValues origin, bool is_close) override;
  void advance(double share) override;
  bool end_step() override;
  bool has_sent_all() const override { return !scattered_ || scattered_->has_sent_all(); }
  bool has_arrived(Range columns) const override;
  void direction(std::size_t slot, std::size_t first, Values out) const override;
  void add_mean(std::size_t first, Values sums) const override;
  double bytes_of(std::size_t slot) const override;

 private:
  std::size_t first_column() const override;
  void take(Range columns) override;
  /// Returns whether this rank takes part.
  bool prepare(const Rows& signals, ConstValues origin, bool is_close);
  void encode(std::size_t slot, Range runs) const;
  void sum_along_tree();
  const double* total() const { return scattered_ ? scattered_->total() : rounded_[0].data(); }

  const HostMap& host_map_;
  const LocalAgents& local_;
  ConstValues masses_;
  BlockShares blocks_;
  FloatFormat up_, down_;
  std::size_t width_ = 0;  ///< 0 if this rank takes no part.
  const Rows* signals_ = nullptr;
  ConstValues origin_;
  Rows terms_;
  bool can_stream_ = false;
  /// If a stream is open: the columns that it has taken, before and after it has wrapped around.
  std::optional<std::array<Range, 2>> taken_;
  std::optional<ScatteredSum> scattered_;

  /// The rest is for a graph that lacks the edges for that.
  std::optional<TreeSum> tree_;
  Rows decoded_, rounded_, remainder_;
};

}  // namespace wbary
