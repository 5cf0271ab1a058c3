#include "network/graph_network.h"

#include <algorithm>
#include <utility>

#include "iterate/random_block.h"

namespace wbary {
namespace {

class TreeTally final : public Tally {
 public:
  TreeTally(TreeReduction& reduction, std::size_t slots, std::size_t sums)
      : Tally(slots, sums), reduction_(reduction) {}

 private:
  void share(Values summary) override { reduction_.reduce(summary, merge); }

  TreeReduction& reduction_;
};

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
      same_part_(graph, rank_layout.same_part().hosts(), rank_layout.same_part().comm()) {
  const HostMap& same_part = rank_layout.same_part();
  if (mixing.long_vectors && mixing.uses_mean(graph) && mixing.same_bits &&
      mixing.bits + mixing.block == 0) {
    long_sum_.emplace(graph, same_part, local, masses, same_part_, mixing.threads);
    if (CompactSum::suits(masses))
      compact_sum_.emplace(graph, same_part, local, masses, mixing.threads);
    return;
  }
  sum_.emplace(same_part_, graph.size(), local);
  if (graph.is_complete() && graph.size() == static_cast<std::size_t>(same_part.comm().size()) &&
      ColumnShares::suit(same_part, local.width()))
    sum_->reduce_by_shares(same_part);
}

void GraphNetwork::sum(AgentVectors terms, Values out, Rounding rounding) {
  if (long_sum_) (*long_sum_)(terms, out, rounding);
  if (sum_) (*sum_)(terms, out, rounding);
}

void GraphNetwork::tell_idle_ranks(Values values) {
  if (long_sum_) long_sum_->tell_idle_ranks(values);
}

double GraphNetwork::bound_on_mean(const Rows& duals, FunctionRef<void()> work) {
  return long_sum_ ? long_sum_->bound_on_mean(duals, work) : Network::bound_on_mean(duals, work);
}

std::unique_ptr<Tally> GraphNetwork::tally(std::size_t sums) {
  return std::make_unique<TreeTally>(all_, mixing_graph_.local.size(), sums);
}

std::unique_ptr<Mixer> GraphNetwork::mixer(std::size_t width) {
  if (width == 0) return std::make_unique<EmptyPart>(mixing_graph_.local.size(), mixing_.bits > 0);
  if (mixing_.greedy) return greedy_mixer(mixing_graph_, width, mixing_.block, mixing_.signal);
  const std::size_t sent = mixing_.block > 0 ? mixing_.block : width;
  const bool by_tree =
      mixing_.same_bits || mixing_graph_.graph.sums_along_tree() || mixing_.bits > 0;
  std::unique_ptr<Mixer> whole =
      mixing_.uses_mean(mixing_graph_.graph)
          ? (by_tree ? tree_mixer : mean_mixer)(mixing_graph_, sent, mixing_.threads)
          : gossip_mixer(mixing_graph_, sent, exchanges_);
  if (mixing_.block == 0) return whole;
  return random_block(std::move(whole), mixing_graph_.local, width, mixing_.block, mixing_.seed);
}

// K exchanges multiply the gap by about K².
double GraphNetwork::mixing_rate() const {
  return std::min(1.0, mixing_graph_.weights.gap * exchanges_ * exchanges_);
}

double GraphNetwork::max(double value) {
  all_.max({&value, 1});
  return value;
}

// Ranks that share an agent communicate within any work on it. A failure there ends the job.
void GraphNetwork::agree(FunctionRef<void()> work) {
  if (rank_layout_.is_split()) return work();
  rank_layout_.world().agree(work);
}

}  // namespace wbary
