#include "iterate/random_block.h"

#include <algorithm>
#include <utility>

#include "base/random.h"

namespace wbary {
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
