#include "network/exact_sum.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "base/vector_ops.h"
#include "network/mix_ops.h"

namespace wbary {

void ExactSum::operator()(AgentVectors terms, Values out, Network::Rounding rounding) {
  if (!shares_) {
    sum_all(terms, out);
    return round(out, rounding);
  }
  const Values own = local_.scratch(0);
  if (const ConstValues term = terms(0, own); term.data() != own.data()) copy_values(term, own);
  (*shares_)(own, out, [&](Range columns) {
    const Values share = out.subspan(columns.first, columns.size());
    sum_share(share);
    round(share, rounding);
  });
}

void ExactSum::settle_anchors() {
  const double headroom = 3 * static_cast<double>(std::bit_ceil(std::max<std::size_t>(agents_, 2)));
  for (double& anchor : anchors_) {
    constexpr std::uint64_t kExponentBits = 0x7ffULL << 52;
    anchor = headroom * std::bit_cast<double>(std::bit_cast<std::uint64_t>(anchor) & kExponentBits);
  }
}

void ExactSum::sum_share(Values out) {
  anchors_.assign(out.size(), std::numeric_limits<double>::min());
  for (std::size_t agent = 0; agent < agents_; ++agent) raise_to(shares_->piece(agent), anchors_);
  settle_anchors();
  std::ranges::fill(out, 0);
  for (std::size_t agent = 0; agent < agents_; ++agent)
    add_rounded(shares_->piece(agent), anchors_, out);
}

void ExactSum::sum_all(AgentVectors terms, Values out) {
  partials_.set_width(out.size());
  anchors_.resize(out.size());
  const auto partial = [&](std::size_t thread) {
    return thread == 0 ? out : partials_[thread - 1];
  };
  const auto accumulate = [&](const auto& add) {
    for (std::size_t thread = 0; thread < local_.threads(); ++thread)
      std::ranges::fill(partial(thread), 0);
    local_.for_each([&](std::size_t slot, std::size_t thread) {
      add(terms(slot, local_.scratch(thread)), partial(thread));
    });
  };
  accumulate(raise_to);
  std::ranges::fill(anchors_, std::numeric_limits<double>::min());
  for (std::size_t thread = 0; thread < local_.threads(); ++thread)
    raise_to(partial(thread), anchors_);
  reduction_.max(anchors_);
  settle_anchors();

  accumulate([&](ConstValues values, Values sum) { add_rounded(values, anchors_, sum); });
  for (std::size_t thread = 1; thread < local_.threads(); ++thread)
    vec::combine(1, out, 1, partial(thread), out);
  reduction_.sum(out);
}

void ExactSum::round(Values sums, Network::Rounding rounding) const {
  if (rounding == Network::Rounding::kDown)
    vec::combine(1, sums, -0x1p-53 * static_cast<double>(agents_), anchors_, sums);
}

}  // namespace wbary
