// All that the loop, the step rules and the objectives know of communication.
#pragma once

#include <cstdint>
#include <memory>

#include "iterate/local_agents.h"
#include "iterate/state.h"
#include "iterate/tally.h"

namespace wbary {

/// Turns the agents' signals into directions that keep the objective's constraint.
class Mixer {
 public:
  using Body = FunctionRef<void(std::size_t slot, std::size_t thread)>;

  virtual ~Mixer() = default;
  /// What it remembers from round to round, if anything.
  virtual void describe(State& /*state*/) {}
  /// The next signals lie on another grid.
  virtual void forget() {}

  /// Whether it must leave out whatever it adds to a plain scaling step.
  virtual void set_plain(bool /*plain*/) {}
  /// Does the round's communication. `signals`, one row an agent, must outlast the directions.
  /// They may be narrower than the mixer was made for.
  /// Collective.
  virtual void share(const Rows& signals, std::int64_t round) = 0;
  /// Follows each `share`: calls `body` for every agent, as soon as its direction can be had.
  virtual void for_each(const LocalAgents& local, Body body) { local.for_each(body); }
  /// Writes an agent's direction, as wide as its signal. Returns its share of the bytes sent.
  virtual double direction(std::size_t slot, std::size_t thread, Values out) = 0;
  /// A vector that may be taken from each q_k without changing the slope along any direction, if
  /// one close to them is at hand. It keeps the constraint's rounding out of the restart test.
  virtual ConstValues base() { return {}; }
};

/// The agents of all ranks. Every rank gets the same bits from each call, whatever its threads.
class Network {
 public:
  virtual ~Network() = default;

  virtual std::size_t local_agents() const = 0;
  /// μ_k of a local agent: its share of the dual's value and of the constraint Σ μ_k u_k = 0.
  virtual double mass(std::size_t slot) const = 0;
  /// For signals of this width. Its directions obey Σ μ_k d_k = 0.
  virtual std::unique_ptr<Mixer> mixer(std::size_t width) = 0;
  /// About the share of its slowest disagreement that a round removes; 1 with an exact mean.
  virtual double mixing_rate() const { return 1; }
  /// More than `sum` can lose to rounding, as a multiple of its largest term.
  virtual double sum_rounding() const { return 0; }
  /// Spent so far inside communication.
  virtual double seconds_waiting() const { return 0; }

  // The calls below are collective.

  /// out = the sum of one vector from each agent, times its entry in `weights` if there are any.
  virtual void weighted_sum(ConstValues weights, AgentVectors terms, Values out) = 0;
  void sum(AgentVectors terms, Values out) { weighted_sum({}, terms, out); }
  /// Over all ranks: the sums of the first `summed` figures, and the largest of each other one.
  virtual void reduce(Values /*figures*/, std::size_t /*summed*/) {}
  /// The same for each coordinate of a vector, over the ranks that hold that coordinate.
  virtual void reduce_each(Values /*values*/, std::size_t /*summed*/) {}
  /// If `work` throws on any rank, all throw.
  virtual void agree(FunctionRef<void()> work) { work(); }

  double max(double value) {
    reduce({&value, 1}, 0);
    return value;
  }
  /// As `sum`. Returns more than any entry has lost to rounding.
  double sum_with_error(AgentVectors terms, Values out);
};

/// One agent with no neighbours, as in pairwise transport.
std::unique_ptr<Network> lone_agent();

}  // namespace wbary
