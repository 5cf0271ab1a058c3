#include "network/exact_sum.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "base/vector_ops.h"
#include "network/mix_ops.h"

namespace wbary {

void ExactSum::operator()(AgentVectors terms, Values out, Network::Rounding rounding) {
  partials_.set_width(out.size());
  anchors_.resize(out.size());
  const auto accumulate = [&](const auto& add) {
    for (std::size_t thread = 0; thread < partials_.size(); ++thread)
      std::ranges::fill(partials_[thread], 0);
    team_.for_each([&](std::size_t slot, std::size_t thread) {
      add(terms(slot, team_.scratch(thread)), partials_[thread]);
    });
  };
  accumulate(raise_to);
  std::ranges::fill(anchors_, std::numeric_limits<double>::min());
  for (std::size_t thread = 0; thread < partials_.size(); ++thread)
    raise_to(partials_[thread], anchors_);
  roster_.comm().max(anchors_);
  const double headroom =
      3 * static_cast<double>(std::bit_ceil(std::max<std::size_t>(roster_.agents(), 2)));
  for (double& anchor : anchors_) {
    constexpr std::uint64_t kExponentBits = 0x7ffULL << 52;
    anchor = headroom * std::bit_cast<double>(std::bit_cast<std::uint64_t>(anchor) & kExponentBits);
  }

  accumulate([&](ConstValues values, Values sum) { add_rounded(values, anchors_, sum); });
  copy_values(partials_[0], out);
  for (std::size_t thread = 1; thread < partials_.size(); ++thread)
    vec::combine(1, out, 1, partials_[thread], out);
  roster_.comm().sum(out);
  if (rounding == Network::Rounding::kDown)
    vec::combine(1, out, -0x1p-53 * static_cast<double>(roster_.agents()), anchors_, out);
}

}  // namespace wbary
