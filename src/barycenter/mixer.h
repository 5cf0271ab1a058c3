#pragma once

#include <cstdint>
#include <memory>

#include "barycenter/agents.h"

namespace wbary {

/// Turns the agents' gradients into directions d_k with Σ μ_k d_k = 0.
class Mixer {
 public:
  virtual ~Mixer() = default;
  /// Does the round's communication on `signals`, one row an agent. Collective.
  virtual void share(const Rows& signals, std::int64_t round) = 0;
  /// Writes an agent's direction, as wide as its signal. Returns how many vectors it sent.
  virtual std::size_t direction(std::size_t slot, std::size_t thread, Values out) = 0;
  /// A vector common to all agents and close to their q_k, if one is at hand. Subtracting it from
  /// q_k keeps the rounding of the constraint out of the restart test.
  virtual ConstValues base() const { return {}; }
  virtual double spectral_gap() const { return 1; }
  virtual int gossip() const { return 1; }
};

/// Along the graph's edges.
std::unique_ptr<Mixer> edge_mixer(const Setup& setup, const Agents& agents, std::size_t width);
/// Scaled steps on a complete graph, where d_k = Σ μ_l s_l - s_k takes one reduction.
std::unique_ptr<Mixer> mean_mixer(const Setup& setup, std::size_t width);

}  // namespace wbary
