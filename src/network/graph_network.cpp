#include "network/graph_network.h"

#include <algorithm>
#include <utility>

#include "iterate/random_block.h"

namespace wbary {
namespace {

class RelayedTally final : public Tally {
 public:
  RelayedTally(Relay& relay, std::size_t slots, std::size_t sums)
      : Tally(slots, sums), relay_(relay) {}

 private:
  void share(Values summary) override { relay_.reduce(summary, merge); }

  Relay& relay_;
};

/// For a rank that holds none of its agent's vectors. It lists the same state as those that do.
class EmptyPart final : public Mixer {
 public:
  EmptyPart(std::size_t slots, bool compressed) : told_(slots, 0), compressed_(compressed) {}

  void describe(State& state) override {
    if (compressed_) state.add("told", told_);
  }
  void share(const Rows& /*signals*/, std::int64_t /*round*/) override {}
  double direction(std::size_t /*slot*/, std::size_t /*thread*/, Values /*out*/) override {
    return 0;
  }

 private:
  Rows told_;
  bool compressed_;
};

}  // namespace

GraphNetwork::GraphNetwork(const Graph& graph, const Crews& crews, const Team& team,
                           ConstValues masses, const Mixing& mixing, const Conduction& conduction)
    : crews_(crews),
      mixing_(mixing),
      exchanges_(conduction.exchanges),
      wiring_{graph,       crews.lane(), team, masses, conduction.weights, mixing.link_failure,
              mixing.seed, mixing.bits},
      all_(graph, crews.hosts(), crews.world()),
      lane_(graph, crews.lane().hosts(), crews.lane().comm()),
      sum_(lane_, graph.size(), team) {
  const Roster& lane = crews.lane();
  if (graph.is_complete() && graph.size() == static_cast<std::size_t>(lane.comm().size()) &&
      ColumnShares::suit(lane, team.width()))
    sum_.reduce_by_shares(lane);
}

std::unique_ptr<Tally> GraphNetwork::tally(std::size_t sums) {
  return std::make_unique<RelayedTally>(all_, wiring_.team.size(), sums);
}

std::unique_ptr<Mixer> GraphNetwork::mixer(std::size_t width) {
  if (width == 0) return std::make_unique<EmptyPart>(wiring_.team.size(), mixing_.bits > 0);
  if (mixing_.greedy) return greedy_mixer(wiring_, width, mixing_.block, mixing_.signal);
  const std::size_t sent = mixing_.block > 0 ? mixing_.block : width;
  const bool by_tree = mixing_.same_bits || wiring_.graph.is_tree() || mixing_.bits > 0;
  std::unique_ptr<Mixer> whole =
      mixing_.uses_mean(wiring_.graph)
          ? (by_tree ? tree_mixer : mean_mixer)(wiring_, sent, mixing_.threads)
          : gossip_mixer(wiring_, sent, exchanges_);
  if (mixing_.block == 0) return whole;
  return random_block(std::move(whole), wiring_.team, width, mixing_.block, mixing_.seed);
}

// K exchanges multiply the gap by about K².
double GraphNetwork::mixing_rate() const {
  return std::min(1.0, wiring_.weights.gap * exchanges_ * exchanges_);
}

double GraphNetwork::max(double value) {
  all_.max({&value, 1});
  return value;
}

// Ranks that share an agent communicate within any work on it. A failure there ends the job.
void GraphNetwork::agree(FunctionRef<void()> work) {
  if (crews_.is_split()) return work();
  crews_.world().agree(work);
}

}  // namespace wbary
