#pragma once

#include <memory>
#include <vector>

#include "network/mixers.h"
#include "network/mixing.h"
#include "network/rank_layout.h"

namespace wbary {

/// The agents of a graph, spread over ranks. Unless the graph allows collectives, `agree` is the
/// only one that it calls. It refers to its arguments.
class GraphNetwork final : public Network {
 public:
  GraphNetwork(const Graph& graph, const RankLayout& rank_layout, const LocalAgents& local,
               ConstValues masses, const Mixing& mixing, const GraphSpectrum& spectrum);

  std::size_t local_agents() const override { return mixing_graph_.local.size(); }
  double mass(std::size_t slot) const override {
    return mixing_graph_.masses[rank_layout_.local()[slot]];
  }
  std::unique_ptr<Mixer> mixer(std::size_t width) override;
  double mixing_rate() const override;
  double sum_rounding() const override;
  double seconds_waiting() const override { return rank_layout_.world().seconds_waiting(); }

  void weighted_sum(ConstValues weights, AgentVectors terms, Values out) override;
  void reduce(Values figures, std::size_t summed) override { all_.reduce(figures, summed); }
  void reduce_each(Values values, std::size_t summed) override {
    same_part_.reduce(values, summed);
  }
  void agree(FunctionRef<void()> work) override;

 private:
  const RankLayout& rank_layout_;
  Mixing mixing_;
  int exchanges_;
  MixingGraph mixing_graph_;
  Reducer all_;        ///< Over all ranks.
  Reducer same_part_;  ///< Over those that hold the same part of each agent's vectors.
  Rows batch_;         ///< Room for the terms that `sum` forms at a time.
  std::vector<Term> terms_;
};

}  // namespace wbary
