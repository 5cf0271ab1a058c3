#pragma once

#include "network/exact_sum.h"
#include "network/mixers.h"

namespace wbary {

/// How the agents of a graph exchange their signals.
struct Mixing {
  Signal signal = Signal::kLogMass;
  std::size_t block = 0;  ///< Coordinates that move in a round; 0 for all.
  bool greedy = false;    ///< Each edge chooses its block, which is otherwise drawn.
  int gossip = 1;         ///< Exchanges a round; 0 picks them from the spectrum.
  double link_failure = 0;
  std::uint64_t seed = 0;
  int threads = 1;
  bool same_bits = false;  ///< On any number of ranks, even on a complete graph.
};

/// The agents of a graph, spread over the ranks of a roster. It refers to its arguments.
class GraphNetwork final : public Network {
 public:
  GraphNetwork(const Graph& graph, const Roster& roster, const Team& team, ConstValues masses,
               const Mixing& mixing);

  double mass(std::size_t slot) const override { return wiring_.mass(slot); }
  std::unique_ptr<Tally> tally(std::size_t sums) override;
  std::unique_ptr<Mixer> mixer(std::size_t width) override;
  /// K exchanges multiply the gap by about K².
  double mixing_rate() const override {
    return std::min(1.0, spectral_gap() * gossip() * gossip());
  }
  void sum(AgentVectors terms, Values out, Rounding rounding) override {
    sum_(terms, out, rounding);
  }
  double max(double value) override { return comm().max(value); }
  void agree(FunctionRef<void()> work) override { comm().agree(work); }
  double seconds_waiting() const override { return comm().seconds_waiting(); }

  int gossip() const { return mixing_.gossip; }
  double spectral_gap() const { return wiring_.weights.gap; }
  /// What the gap would be if all agents weighed the same.
  double even_spectral_gap() const;

 private:
  const Communicator& comm() const { return wiring_.roster.comm(); }
  bool uses_mean() const;

  Mixing mixing_;
  Wiring wiring_;
  ExactSum sum_;
};

}  // namespace wbary
