#include <utility>

#include "base/vector_ops.h"
#include "network/mix_ops.h"
#include "network/mixers.h"
#include "network/packed_tree.h"

namespace wbary {
namespace {

/// d_k = Σ μ_l s_l - s_k, however the mean is formed.
class MeanMixer : public Mixer {
 public:
  void share(const Rows& signals, std::int64_t round) final {
    signals_ = &signals;
    mean_ = mean_of(signals, round);
  }

  double direction(std::size_t slot, std::size_t /*thread*/, Values out) override {
    vec::combine(1, mean_, -1, (*signals_)[slot], out);
    return bytes_of(slot, out.size_bytes());
  }

  ConstValues base() final {
    base_.set_width(mean_.size());
    parallel_ranges(threads_, mean_.size(), 64,
                    [&](std::size_t first, std::size_t last, std::size_t /*thread*/) {
                      vec::exp(mean_.subspan(first, last - first), 0, base_[0].subspan(first));
                    });
    return base_[0];
  }

 protected:
  MeanMixer(const MixingGraph& mixing_graph, std::size_t width, int threads)
      : mixing_graph_(mixing_graph),
        threads_(width * mixing_graph.local.size() < 8192 ? 1 : threads),
        base_(1, width) {}
  virtual ConstValues mean_of(const Rows& signals, std::int64_t round) = 0;
  /// Any way of forming a mean sends 2 (m - 1) vectors: one from and one to each agent but one.
  double bytes_of(std::size_t slot, std::size_t vector) const {
    return mixing_graph_.host_map.local()[slot] == 0 ? 0 : 2 * static_cast<double>(vector);
  }

  const MixingGraph& mixing_graph_;
  int threads_;

 private:
  Rows base_;
  const Rows* signals_ = nullptr;
  ConstValues mean_;
};

class ReducedMean final : public MeanMixer {
 public:
  ReducedMean(const MixingGraph& mixing_graph, Reducer& reducer, std::size_t width, int threads)
      : MeanMixer(mixing_graph, width, threads),
        reducer_(reducer),
        sum_(1, width),
        terms_(mixing_graph.local.size()) {}

 private:
  ConstValues mean_of(const Rows& signals, std::int64_t /*round*/) override {
    for (std::size_t slot = 0; slot < terms_.size(); ++slot)
      terms_[slot] = {mixing_graph_.mass(slot), signals[slot].data()};
    const Values mean = sum_[0].first(signals.width());
    add_terms(terms_, false, mean, threads_);
    reducer_.sum(mean);
    return mean;
  }

  Reducer& reducer_;
  Rows sum_;
  std::vector<Term> terms_;
};

class PackedMean final : public MeanMixer {
 public:
  PackedMean(const MixingGraph& mixing_graph, std::size_t width, int threads)
      : MeanMixer(mixing_graph, width, threads), tree_(mixing_graph, width) {}

  void describe(State& state) override { tree_.describe(state); }
  void forget() override { tree_.forget(); }
  double direction(std::size_t slot, std::size_t /*thread*/, Values out) override {
    tree_.direction(slot, out);
    return bytes_of(slot, tree_.packet_bytes());
  }

 private:
  ConstValues mean_of(const Rows& signals, std::int64_t round) override {
    return tree_.share(signals, round);
  }

  PackedTree tree_;
};

}  // namespace

std::unique_ptr<Mixer> mean_mixer(const MixingGraph& mixing_graph, Reducer& reducer,
                                  std::size_t width, int threads) {
  if (mixing_graph.bits > 0) return std::make_unique<PackedMean>(mixing_graph, width, threads);
  return std::make_unique<ReducedMean>(mixing_graph, reducer, width, threads);
}

}  // namespace wbary
