#include "iterate/network.h"

#include <algorithm>
#include <vector>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// Alone, the constraint leaves no direction but 0.
class NoNeighbours final : public Mixer {
 public:
  void share(const Rows& /*signals*/, std::int64_t /*round*/) override {}
  double direction(std::size_t /*slot*/, std::size_t /*thread*/, Values out) override {
    std::ranges::fill(out, 0);
    return 0;
  }
};

class LoneAgent final : public Network {
 public:
  std::size_t local_agents() const override { return 1; }
  double mass(std::size_t /*slot*/) const override { return 1; }
  std::unique_ptr<Mixer> mixer(std::size_t /*width*/) override {
    return std::make_unique<NoNeighbours>();
  }
  void weighted_sum(ConstValues weights, AgentVectors terms, Values out) override {
    vec::scale(weights.empty() ? 1 : weights[0], terms(0, out), out);
  }
};

}  // namespace

double Network::sum_with_error(AgentVectors terms, Values out) {
  std::vector<double> sizes(local_agents() + 1);
  sum(
      [&](std::size_t slot, Values spare) {
        const ConstValues term = terms(slot, spare);
        const auto [lowest, highest] = vec::extremes(term);
        sizes[slot] = std::max({0.0, -lowest, highest});
        return term;
      },
      out);
  return sum_rounding() * max(std::ranges::max(sizes));
}

std::unique_ptr<Network> lone_agent() { return std::make_unique<LoneAgent>(); }

}  // namespace wbary
