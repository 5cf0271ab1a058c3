// The two coordinate rules. Under the greedy one, the two ends of an edge compute the same scores
// from each other's whole signals, and so choose the same block.
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.h"
#include "base/select.h"
#include "base/vector_ops.h"
#include "network/mixers.h"

namespace wbary {
namespace {

class GreedyMixer final : public Mixer {
 public:
  GreedyMixer(const MixingGraph& mixing_graph, std::size_t width, std::size_t block, Signal signal)
      : mixing_graph_(mixing_graph),
        exchange_(mixing_graph.graph, mixing_graph.host_map, width),
        state_(0, 0, 0),
        block_(block),
        logs_(signal == Signal::kLogMass),
        vectors_(2 * mixing_graph.local.threads(), width),
        orders_(mixing_graph.local.threads(), std::vector<std::size_t>(width)) {}

  void share(const Rows& signals, std::int64_t round) override {
    signals_ = &signals;
    state_ = mixing_graph_.links_in(round);
    exchange_.start(signals, state_);
    exchange_.finish();
  }

  double direction(std::size_t slot, std::size_t thread, Values out) override {
    const ConstValues own = (*signals_)[slot];
    const Values own_mass = vectors_[2 * thread];
    const Values scores = vectors_[2 * thread + 1];
    if (logs_) vec::exp(own, 0, own_mass);
    std::ranges::fill(out, 0);
    double sent = 0;
    for (const Exchange::Link& link : exchange_.links(slot)) {
      if (!state_.up(link.edge)) continue;
      sent += static_cast<double>(own.size_bytes());
      const ConstValues other(exchange_.vector(link.row), own.size());
      score(own, own_mass, other, scores);
      select_largest(scores, block_, orders_[thread]);
      const double factor = mixing_graph_.factor(slot, link);
      for (const std::size_t j : std::span(orders_[thread]).first(block_))
        out[j] += factor * (other[j] - own[j]);
    }
    return sent;
  }

 private:
  /// Ranks the coordinates as (q_l - q_k) (s_l - s_k) does: the descent that each would give.
  void score(ConstValues own, ConstValues own_mass, ConstValues other, Values scores) const {
    if (logs_) vec::exp(other, 0, scores);
    for (std::size_t j = 0; j < own.size(); ++j) {
      const double gap = other[j] - own[j];
      scores[j] = logs_ ? (scores[j] - own_mass[j]) * gap : std::abs(gap);
    }
  }

  const MixingGraph& mixing_graph_;
  Exchange exchange_;
  LinkState state_;
  std::size_t block_;
  bool logs_;
  Rows vectors_;
  std::vector<std::vector<std::size_t>> orders_;
  const Rows* signals_ = nullptr;
};

}  // namespace

std::unique_ptr<Mixer> greedy_mixer(const MixingGraph& mixing_graph, std::size_t width,
                                    std::size_t block, Signal signal) {
  return std::make_unique<GreedyMixer>(mixing_graph, width, block, signal);
}

namespace {

/// It has no `base`, since that of a block would not serve the other coordinates' momentum.
class RandomBlock final : public Mixer {
 public:
  RandomBlock(std::unique_ptr<Mixer> inner, const LocalAgents& local, std::size_t width,
              std::size_t size, std::uint64_t seed)
      : inner_(std::move(inner)),
        local_(local),
        seed_(seed),
        sampler_(width, size),
        signals_(local.size(), size),
        directions_(local.threads(), size) {}

  void share(const Rows& signals, std::int64_t round) override {
    block_ = sampler_.draw(seed_, round);
    local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
      const ConstValues all = signals[slot];
      std::ranges::transform(block_, signals_[slot].begin(), [&](std::size_t j) { return all[j]; });
    });
    inner_->share(signals_, round);
  }

  void for_each(const LocalAgents& local, Body body) override { inner_->for_each(local, body); }

  double direction(std::size_t slot, std::size_t thread, Values out) override {
    const Values compact = directions_[thread];
    const double sent = inner_->direction(slot, thread, compact);
    std::ranges::fill(out, 0);
    for (std::size_t k = 0; k < block_.size(); ++k) out[block_[k]] = compact[k];
    return sent;
  }

 private:
  std::unique_ptr<Mixer> inner_;
  const LocalAgents& local_;
  std::uint64_t seed_;
  BlockSampler sampler_;
  std::span<const std::size_t> block_;
  Rows signals_;
  Rows directions_;
};

}  // namespace

std::unique_ptr<Mixer> random_block(std::unique_ptr<Mixer> inner, const LocalAgents& local,
                                    std::size_t width, std::size_t size, std::uint64_t seed) {
  return std::make_unique<RandomBlock>(std::move(inner), local, width, size, seed);
}

}  // namespace wbary
