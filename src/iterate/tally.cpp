#include "iterate/tally.h"

#include <algorithm>
#include <bit>

#include "iterate/network.h"

namespace wbary {

Tally::Tally(Network& network, std::size_t sums)
    : network_(network),
      sums_(sums),
      terms_(network.local_agents() * sums),
      candidates_(network.local_agents()),
      totals_(sums + 1 + std::countr_zero(kFlagLimit)) {}

unsigned Tally::reduce(unsigned flags) {
  for (std::size_t k = 0; k < sums_; ++k) {
    long double total = 0;  // Slopes and values cancel among the agents.
    for (std::size_t at = k; at < terms_.size(); at += sums_) total += terms_[at];
    totals_[k] = static_cast<double>(total);
  }
  totals_[sums_] = 0;
  for (const double candidate : candidates_) totals_[sums_] = std::max(totals_[sums_], candidate);
  const Values bits = Values(totals_).subspan(sums_ + 1);
  for (std::size_t bit = 0; bit < bits.size(); ++bit) bits[bit] = flags >> bit & 1U;

  network_.reduce(totals_, sums_);
  for (std::size_t bit = 0; bit < bits.size(); ++bit) flags |= bits[bit] > 0 ? 1U << bit : 0;
  return flags;
}

}  // namespace wbary
