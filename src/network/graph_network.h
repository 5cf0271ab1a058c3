#pragma once

#include "network/compact_sum.h"
#include "network/exact_sum.h"
#include "network/long_sum.h"
#include "network/mixers.h"
#include "network/mixing.h"
#include "network/rank_layout.h"

namespace wbary {

/// The agents of a graph, spread over ranks. Unless the graph is complete, only `agree` is a
/// collective of MPI. It refers to its arguments.
class GraphNetwork final : public Network {
 public:
  GraphNetwork(const Graph& graph, const RankLayout& rank_layout, const LocalAgents& local,
               ConstValues masses, const Mixing& mixing, const GraphSpectrum& spectrum);

  double mass(std::size_t slot) const override {
    return mixing_graph_.masses[rank_layout_.local()[slot]];
  }
  std::unique_ptr<Tally> tally(std::size_t sums) override;
  std::unique_ptr<Mixer> mixer(std::size_t width) override;
  double mixing_rate() const override;

  CompactMean* compact_mean() override { return compact_sum_ ? &*compact_sum_ : nullptr; }
  void tell_idle_ranks(Values values) override;
  double bound_on_mean(const Rows& duals, FunctionRef<void()> work) override;
  bool overlaps_bound() const override { return long_sum_ && long_sum_->overlaps(); }
  bool idles_during_means() const override { return overlaps_bound() && !rank_layout_.is_split(); }

  void sum(AgentVectors terms, Values out, Rounding rounding) override;
  double max(double value) override;
  void max_each(Values values) override { same_part_.max(values); }
  void sum_each(Values values) override { same_part_.sum(values); }
  void agree(FunctionRef<void()> work) override;
  double seconds_waiting() const override { return rank_layout_.world().seconds_waiting(); }

 private:
  const RankLayout& rank_layout_;
  Mixing mixing_;
  int exchanges_;
  MixingGraph mixing_graph_;
  TreeReduction all_;            ///< Over all ranks.
  TreeReduction same_part_;      ///< Over those that hold the same part of each agent's vectors.
  std::optional<ExactSum> sum_;  ///< One of these two is set.
  std::optional<LongSum> long_sum_;
  std::optional<CompactSum> compact_sum_;  ///< Only beside that one.
};

}  // namespace wbary
