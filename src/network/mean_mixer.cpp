#include <algorithm>

#include "base/vector_ops.h"
#include "network/mix_ops.h"
#include "network/mixers.h"

namespace wbary {
namespace {

class MeanMixer final : public Mixer {
 public:
  MeanMixer(const Wiring& wiring, std::size_t width, int threads)
      : wiring_(wiring),
        threads_(width * wiring.team.size() < 8192 ? 1 : threads),
        sums_(2, width),
        terms_(static_cast<std::size_t>(threads_), std::vector<Term>(wiring.team.size())) {}

  void share(const Rows& signals, std::int64_t /*round*/) override {
    signals_ = &signals;
    const Values mean = sums_[0];
    const bool alone = wiring_.roster.comm().size() == 1;
    parallel_ranges(threads_, mean.size(), 64,
                    [&](std::size_t first, std::size_t last, std::size_t thread) {
                      std::vector<Term>& terms = terms_[thread];
                      for (std::size_t slot = 0; slot < terms.size(); ++slot) {
                        terms[slot] = {wiring_.mass(slot), signals[slot].data() + first};
                      }
                      const Values part = mean.subspan(first, last - first);
                      mix({}, part.data(), terms, part);
                      if (alone) vec::exp(part, 0, sums_[1].subspan(first));
                    });
    if (alone) return;
    wiring_.roster.comm().sum(mean);
    vec::exp(mean, 0, sums_[1]);
  }

  double direction(std::size_t slot, std::size_t /*thread*/, Values out) override {
    vec::combine(1, sums_[0], -1, (*signals_)[slot], out);
    return static_cast<double>((wiring_.graph.size() - 1) * out.size_bytes());
  }

  ConstValues base() const override { return sums_[1]; }

 private:
  const Wiring& wiring_;
  int threads_;
  Rows sums_;  ///< The mean of the signals, and its exponential.
  std::vector<std::vector<Term>> terms_;
  const Rows* signals_ = nullptr;
};

}  // namespace

std::unique_ptr<Mixer> mean_mixer(const Wiring& wiring, std::size_t width, int threads) {
  return std::make_unique<MeanMixer>(wiring, width, threads);
}

}  // namespace wbary
