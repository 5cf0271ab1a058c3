#pragma once

#include "network/crews.h"
#include "network/exact_sum.h"
#include "network/mixers.h"
#include "network/mixing.h"

namespace wbary {

/// The agents of a graph, spread over ranks. Unless the graph is complete, only `agree` is a
/// collective of MPI. It refers to its arguments.
class GraphNetwork final : public Network {
 public:
  GraphNetwork(const Graph& graph, const Crews& crews, const Team& team, ConstValues masses,
               const Mixing& mixing, const Conduction& conduction);

  double mass(std::size_t slot) const override { return wiring_.masses[crews_.local()[slot]]; }
  std::unique_ptr<Tally> tally(std::size_t sums) override;
  std::unique_ptr<Mixer> mixer(std::size_t width) override;
  double mixing_rate() const override;
  void sum(AgentVectors terms, Values out, Rounding rounding) override {
    sum_(terms, out, rounding);
  }
  double max(double value) override;
  void max_each(Values values) override { lane_.max(values); }
  void agree(FunctionRef<void()> work) override;
  double seconds_waiting() const override { return crews_.world().seconds_waiting(); }

 private:
  const Crews& crews_;
  Mixing mixing_;
  int exchanges_;
  Wiring wiring_;
  Relay all_;   ///< Over all ranks.
  Relay lane_;  ///< Over those that hold the same part of each agent's vectors.
  ExactSum sum_;
};

}  // namespace wbary
