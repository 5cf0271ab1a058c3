#include <algorithm>

#include "barycenter/mix_ops.h"
#include "barycenter/mixer.h"
#include "geometry/vector_ops.h"

namespace wbary {
namespace {

class MeanMixer final : public Mixer {
 public:
  MeanMixer(const Setup& setup, std::size_t width)
      : setup_(setup),
        threads_(width * setup.agents.size() < 8192 ? 1 : setup.threads),
        sums_(2, width),
        terms_(static_cast<std::size_t>(threads_), std::vector<Term>(setup.agents.size())) {}

  void share(const Rows& signals, std::int64_t /*round*/) override {
    signals_ = &signals;
    const Values mean = sums_[0];
    const bool alone = setup_.comm().size() == 1;
    parallel_ranges(threads_, mean.size(), 64,
                    [&](std::size_t first, std::size_t last, std::size_t thread) {
                      std::vector<Term>& terms = terms_[thread];
                      for (std::size_t slot = 0; slot < terms.size(); ++slot) {
                        terms[slot] = {setup_.masses[setup_.roster.local()[slot]],
                                       signals[slot].data() + first};
                      }
                      const Values part = mean.subspan(first, last - first);
                      mix({}, part.data(), terms, part);
                      if (alone) vec::exp(part, 0, sums_[1].subspan(first));
                    });
    if (alone) return;
    setup_.comm().sum(mean);
    vec::exp(mean, 0, sums_[1]);
  }

  std::size_t direction(std::size_t slot, std::size_t /*thread*/, Values out) override {
    vec::combine(1, sums_[0], -1, (*signals_)[slot], out);
    return setup_.graph.size() - 1;
  }

  ConstValues base() const override { return setup_.partial() ? Values() : sums_[1]; }

 private:
  const Setup& setup_;
  int threads_;
  Rows sums_;  ///< The mean of the signals, and its exponential.
  std::vector<std::vector<Term>> terms_;
  const Rows* signals_ = nullptr;
};

}  // namespace

std::unique_ptr<Mixer> mean_mixer(const Setup& setup, std::size_t width) {
  return std::make_unique<MeanMixer>(setup, width);
}

}  // namespace wbary
