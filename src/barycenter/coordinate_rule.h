#pragma once

#include <memory>
#include <optional>

#include "barycenter/mixer.h"
#include "base/random.h"

namespace wbary {

/// Decides which coordinates travel and move. A random block is drawn here, and only its
/// coordinates are sent. A greedy block is each edge's own choice, made from whole gradients.
class CoordinateRule {
 public:
  CoordinateRule(const Setup& setup, const Agents& agents);

  const Mixer& mixer() const { return *mixer_; }
  /// The size of each vector sent.
  std::size_t width() const { return width_; }
  /// Collective.
  void exchange(std::int64_t round);
  /// Writes an agent's direction on all coordinates. Returns how many vectors it sent.
  std::size_t direction(std::size_t slot, std::size_t thread, Values out);

 private:
  const Setup& setup_;
  const Agents& agents_;
  std::size_t width_;
  std::unique_ptr<Mixer> mixer_;
  std::optional<BlockSampler> sampler_;
  std::span<const std::size_t> block_;
  Rows signals_;
  Rows directions_;
};

}  // namespace wbary
