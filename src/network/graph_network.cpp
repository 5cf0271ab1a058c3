#include "network/graph_network.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "iterate/random_block.h"

namespace wbary {
namespace {

/// Every rank sees every agent's figures, and adds them in the agents' order.
class GatheredTally final : public Tally {
 public:
  GatheredTally(const Roster& roster, std::size_t sums)
      : Tally(roster.local().size(), sums), roster_(roster), board_(roster, sums + 1) {}

  unsigned reduce(unsigned flags) override {
    for (std::size_t slot = 0; slot < slots(); ++slot) copy_values(row(slot), board_.mine(slot));
    board_.my_flag() = flags;
    board_.publish();
    clear();
    for (std::size_t agent = 0; agent < roster_.agents(); ++agent) add(board_.of(agent));
    for (int rank = 0; rank < roster_.comm().size(); ++rank)
      flags |= static_cast<unsigned>(board_.flag(rank));
    return flags;
  }

 private:
  const Roster& roster_;
  ScalarBoard board_;
};

}  // namespace

GraphNetwork::GraphNetwork(const Graph& graph, const Roster& roster, const Team& team,
                           ConstValues masses, const Mixing& mixing)
    : mixing_(mixing),
      wiring_{graph, roster, team, masses, {}, mixing.link_failure, mixing.seed},
      sum_(roster, team) {
  if (uses_mean()) {
    mixing_.gossip = 1;
    return;
  }
  wiring_.weights =
      (mixing.signal == Signal::kMass ? weights_for_masses : weights_for_logs)(graph, masses);
  if (mixing.gossip == 0)
    mixing_.gossip = static_cast<int>(std::min(64.0, std::round(1 / std::sqrt(spectral_gap()))));
}

/// Up to three agents a ring or a path is complete too, and must keep a sparse graph's promise of
/// equal bits. A block's mean has no `base`, so it is used only where edges would be too many.
bool GraphNetwork::uses_mean() const {
  const std::size_t few = mixing_.same_bits ? 1 : mixing_.block > 0 ? 32 : 3;
  return wiring_.graph.is_complete() && wiring_.graph.size() > few && !mixing_.greedy &&
         mixing_.signal == Signal::kLogMass && mixing_.link_failure == 0;
}

std::unique_ptr<Tally> GraphNetwork::tally(std::size_t sums) {
  if (comm().size() == 1) return std::make_unique<Tally>(wiring_.team.size(), sums);
  return std::make_unique<GatheredTally>(wiring_.roster, sums);
}

std::unique_ptr<Mixer> GraphNetwork::mixer(std::size_t width) {
  if (mixing_.greedy) return greedy_mixer(wiring_, width, mixing_.block, mixing_.signal);
  const std::size_t sent = mixing_.block > 0 ? mixing_.block : width;
  std::unique_ptr<Mixer> whole =
      uses_mean() ? (mixing_.same_bits ? tree_mixer : mean_mixer)(wiring_, sent, mixing_.threads)
                  : gossip_mixer(wiring_, sent, mixing_.gossip);
  if (mixing_.block == 0) return whole;
  return random_block(std::move(whole), wiring_.team, width, mixing_.block, mixing_.seed);
}

double GraphNetwork::even_spectral_gap() const {
  const Graph& graph = wiring_.graph;
  const auto [lightest, heaviest] = std::ranges::minmax(wiring_.masses);
  if (lightest == heaviest || graph.is_complete() || mixing_.signal == Signal::kMass)
    return spectral_gap();
  return weights_for_logs(graph, std::vector<double>(graph.size(), 1)).gap;
}

}  // namespace wbary
