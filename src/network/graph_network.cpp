#include "network/graph_network.h"

#include <algorithm>
#include <utility>

#include "network/mixers.h"

namespace wbary {
namespace {

/// So many terms of a sum keep each thread busy for a while, and stay in its cache.
std::size_t batch_size(const LocalAgents& local) {
  constexpr std::size_t kCachedValues = 1 << 15;
  const std::size_t each = std::max<std::size_t>(kCachedValues / padded(local.width() + 1), 1);
  return std::min(each * local.threads(), local.size());
}

/// For a rank that holds none of its agent's vectors. It lists the same state as those that do.
class EmptyPart final : public Mixer {
 public:
  EmptyPart(std::size_t slots, bool compressed) : last_sent_(slots, 0), compressed_(compressed) {}

  void describe(State& state) override {
    if (compressed_) state.add("told", last_sent_);
  }
  void share(const Rows& /*signals*/, std::int64_t /*round*/) override {}
  double direction(std::size_t /*slot*/, std::size_t /*thread*/, Values /*out*/) override {
    return 0;
  }

 private:
  Rows last_sent_;
  bool compressed_;
};

}  // namespace

GraphNetwork::GraphNetwork(const Graph& graph, const RankLayout& rank_layout,
                           const LocalAgents& local, ConstValues masses, const Mixing& mixing,
                           const GraphSpectrum& spectrum)
    : rank_layout_(rank_layout),
      mixing_(mixing),
      exchanges_(spectrum.exchanges),
      mixing_graph_{graph,
                    rank_layout.same_part(),
                    local,
                    masses,
                    spectrum.weights,
                    mixing.link_failure,
                    mixing.seed,
                    mixing.bits,
                    mixing.logarithmic_levels},
      all_(graph, rank_layout.hosts(), rank_layout.world()),
      same_part_(graph, rank_layout.same_part().hosts(), rank_layout.same_part().comm()),
      batch_(batch_size(local), local.width()),
      terms_(batch_.size()) {}

// The terms are added in the order of their slots, so the size of a batch changes no bit.
void GraphNetwork::weighted_sum(ConstValues weights, AgentVectors terms, Values out) {
  const int threads = static_cast<int>(mixing_graph_.local.threads());
  if (local_agents() == 0) std::ranges::fill(out, 0);
  for (std::size_t first = 0; first < local_agents(); first += batch_.size()) {
    const auto batch = std::span(terms_).first(std::min(batch_.size(), local_agents() - first));
    parallel_for(threads, batch.size(), [&](std::size_t k, std::size_t /*thread*/) {
      batch[k] = {weights.empty() ? 1 : weights[first + k],
                  terms(first + k, batch_[k].first(out.size())).data()};
    });
    add_terms(batch, first > 0, out, threads);
  }
  same_part_.sum(out);
}

// No partial sum is more than m times the largest term, and each of m additions rounds one.
double GraphNetwork::sum_rounding() const {
  const auto agents = static_cast<double>(mixing_graph_.graph.size());
  return 0x1p-53 * agents * (agents + 1);
}

std::unique_ptr<Mixer> GraphNetwork::mixer(std::size_t width) {
  if (width == 0) return std::make_unique<EmptyPart>(mixing_graph_.local.size(), mixing_.bits > 0);
  if (mixing_.greedy) return greedy_mixer(mixing_graph_, width, mixing_.block, mixing_.signal);
  const std::size_t sent = mixing_.block > 0 ? mixing_.block : width;
  std::unique_ptr<Mixer> whole = mixing_.uses_mean(mixing_graph_.graph)
                                     ? mean_mixer(mixing_graph_, same_part_, sent, mixing_.threads)
                                     : gossip_mixer(mixing_graph_, sent, exchanges_);
  if (mixing_.block == 0) return whole;
  return random_block(std::move(whole), mixing_graph_.local, width, mixing_.block, mixing_.seed);
}

// K exchanges multiply the gap by about K².
double GraphNetwork::mixing_rate() const {
  return std::min(1.0, mixing_graph_.weights.gap * exchanges_ * exchanges_);
}

// Ranks that share an agent communicate within any work on it. A failure there ends the job.
void GraphNetwork::agree(FunctionRef<void()> work) {
  if (rank_layout_.is_split()) return work();
  rank_layout_.world().agree(work);
}

}  // namespace wbary
