#include "barycenter/coordinate_rule.h"

#include <algorithm>

namespace wbary {
namespace {

/// Up to three agents a ring or a path is complete too, and must keep a sparse graph's promise of
/// equal bits. A block's mean has no `base`, so it is used only where edges would be too many.
bool uses_mean(const Setup& setup) {
  return setup.graph.is_complete() && setup.graph.size() > (setup.partial() ? 32 : 3) &&
         !setup.greedy() && !setup.lipschitz() && setup.options.network.link_failure == 0;
}

}  // namespace

CoordinateRule::CoordinateRule(const Setup& setup, const Agents& agents)
    : setup_(setup),
      agents_(agents),
      width_(setup.greedy() ? setup.points : setup.block),
      mixer_(uses_mean(setup) ? mean_mixer(setup, width_) : edge_mixer(setup, agents, width_)) {
  if (width_ == setup.points) return;
  sampler_.emplace(setup.points, width_);
  signals_ = Rows(agents.size(), width_);
  directions_ = Rows(agents.team(), width_);
}

void CoordinateRule::exchange(std::int64_t round) {
  if (!sampler_) return mixer_->share(agents_.log_gradients(), round);
  block_ = sampler_->draw(setup_.options.seed, round);
  agents_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const ConstValues all = agents_.log_gradients()[slot];
    std::ranges::transform(block_, signals_[slot].begin(), [&](std::size_t j) { return all[j]; });
  });
  mixer_->share(signals_, round);
}

std::size_t CoordinateRule::direction(std::size_t slot, std::size_t thread, Values out) {
  if (!sampler_) return mixer_->direction(slot, thread, out);
  const Values compact = directions_[thread];
  const std::size_t sent = mixer_->direction(slot, thread, compact);
  std::ranges::fill(out, 0);
  for (std::size_t k = 0; k < width_; ++k) out[block_[k]] = compact[k];
  return sent;
}

}  // namespace wbary
