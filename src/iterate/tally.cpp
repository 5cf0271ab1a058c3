#include "iterate/tally.h"

#include <algorithm>

#include "base/orderless_sum.h"

namespace wbary {

using orderless::kSize;

Tally::Tally(std::size_t slots, std::size_t sums)
    : terms_(slots * sums), candidates_(slots), summary_(kSums + sums * kSize), sums_(sums) {}

unsigned Tally::reduce(unsigned flags) {
  const auto total = [&](std::size_t index) {
    return Values(summary_).subspan(kSums + index * kSize).first<kSize>();
  };
  std::ranges::fill(summary_, 0);
  summary_[kFlags] = flags;
  for (std::size_t slot = 0; slot < candidates_.size(); ++slot) {
    summary_[kLargest] = std::max(summary_[kLargest], candidates_[slot]);
    for (std::size_t k = 0; k < sums_.size(); ++k) orderless::add(terms(slot)[k], total(k));
  }
  share(summary_);
  for (std::size_t k = 0; k < sums_.size(); ++k) sums_[k] = orderless::value(total(k));
  return static_cast<unsigned>(summary_[kFlags]);
}

void Tally::merge(ConstValues other, Values summary) {
  summary[kFlags] = static_cast<unsigned>(summary[kFlags]) | static_cast<unsigned>(other[kFlags]);
  summary[kLargest] = std::max(summary[kLargest], other[kLargest]);
  for (std::size_t at = kSums; at < summary.size(); at += kSize)
    orderless::merge(other.subspan(at).first<kSize>(), summary.subspan(at).first<kSize>());
}

}  // namespace wbary
