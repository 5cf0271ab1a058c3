#include <algorithm>

#include "iterate/network.h"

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
  double mass(std::size_t /*slot*/) const override { return 1; }
  std::unique_ptr<Tally> tally(std::size_t sums) override {
    return std::make_unique<Tally>(1, sums);
  }
  std::unique_ptr<Mixer> mixer(std::size_t /*width*/) override {
    return std::make_unique<NoNeighbours>();
  }
  void sum(AgentVectors terms, Values out, Rounding /*rounding*/) override {
    copy_values(terms(0, out), out);
  }
  double max(double value) override { return value; }
  void agree(FunctionRef<void()> work) override { work(); }
  double seconds_waiting() const override { return 0; }
};

}  // namespace

std::unique_ptr<Network> lone_agent() { return std::make_unique<LoneAgent>(); }

}  // namespace wbary
