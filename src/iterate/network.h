// All that the loop, the step rules and the objectives know of communication.
#pragma once

#include <cstdint>
#include <memory>

#include "base/logs.h"
#include "iterate/compact_mean.h"
#include "iterate/local_agents.h"
#include "iterate/state.h"
#include "iterate/tally.h"

namespace wbary {

/// Vectors of this many values take longer to send than to add.
inline constexpr std::size_t kLongVector = 1 << 16;

/// What agents compare.
enum class Signal {
  kLogMass,  ///< log q, whose differences are steps in any coordinate, however light.
  kMass,     ///< q itself, as in the paper.
};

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
  /// Before `share`, with the same signals: lets them travel during other work, if it can. The
  /// second is told the share of that work which is done. Collective.
  virtual void begin_sharing(const Rows& /*signals*/) {}
  virtual void advance(double /*share*/) {}
  /// Follows each `share`: calls `body` for every agent, as soon as its direction can be had.
  virtual void for_each(const LocalAgents& local, Body body) { local.for_each(body); }
  /// Writes an agent's direction, as wide as its signal. Returns its share of the bytes sent.
  virtual double direction(std::size_t slot, std::size_t thread, Values out) = 0;
  /// A vector that may be taken from each q_k without changing the slope along any direction, if
  /// one close to them is at hand. It keeps the constraint's rounding out of the restart test.
  virtual ConstValues base() { return {}; }
};

/// The agents of all ranks. Results have the same bits on any number of ranks and threads.
class Network {
 public:
  enum class Rounding { kNearest, kDown };

  virtual ~Network() = default;
  /// μ_k of a local agent: its share of the dual's value and of the constraint Σ μ_k u_k = 0.
  virtual double mass(std::size_t slot) const = 0;
  virtual std::unique_ptr<Tally> tally(std::size_t sums) = 0;
  /// For signals of this width. Its directions obey Σ μ_k d_k = 0.
  virtual std::unique_ptr<Mixer> mixer(std::size_t width) = 0;

  /// About the share of its slowest disagreement that a round removes; 1 with an exact mean.
  virtual double mixing_rate() const { return 1; }
  /// Null unless its vectors are so long that short floats pay. The next three calls need one.
  virtual CompactMean* compact_mean() { return nullptr; }
  /// Gives the ranks without agents the values that all others hold. Collective.
  virtual void tell_idle_ranks(Values /*values*/) {}
  /// Over all ranks, the largest of these is at least the size of every entry of Σ μ_k u_k, where
  /// `duals` has the u_k. It calls `work`, which leaves them alone. Collective.
  virtual double bound_on_mean(const Rows& /*duals*/, FunctionRef<void()> work) {
    work();
    return kInfinity;
  }
  /// Whether they travel during that work. Ranks that exchange vectors give the same answer.
  virtual bool overlaps_bound() const { return false; }
  /// Whether each rank has one whole agent, and so no other work while a mean travels. Ranks with
  /// agents give the same answer.
  virtual bool idles_during_means() const { return false; }

  /// These four are collective.
  virtual void sum(AgentVectors terms, Values out, Rounding rounding) = 0;
  virtual double max(double value) = 0;
  /// Of each coordinate, over the ranks that hold it.
  virtual void max_each(Values /*values*/) {}
  /// The same, for sums that are exact.
  virtual void sum_each(Values /*values*/) {}
  /// If `work` throws on any rank, all throw.
  virtual void agree(FunctionRef<void()> work) = 0;

  /// Spent so far inside communication.
  virtual double seconds_waiting() const = 0;
};

/// One agent with no neighbours, as in pairwise transport.
std::unique_ptr<Network> lone_agent();

}  // namespace wbary
