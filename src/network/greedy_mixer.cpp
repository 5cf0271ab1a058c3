// The greedy coordinate rule. The two ends of an edge compute the same scores from each other's
// whole signals, and so choose the same block.
#include <algorithm>
#include <cmath>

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

}  // namespace wbary
