#include "network/block_shares.h"

#include <algorithm>
#include <bit>

namespace wbary {

BlockShares::BlockShares(std::size_t agents, std::size_t radix)
    : radix_bits_(std::countr_zero(radix)), places_{std::vector<std::uint32_t>(agents)} {
  std::vector<std::size_t> order{0};  // A full block's agents, in the order of their shares.
  for (std::size_t size = 1; size < agents; size *= radix) {
    std::vector<std::size_t> merged;
    for (const std::size_t agent : order) {
      for (std::size_t other = agent; other < std::min(agents, size * radix); other += size)
        merged.push_back(other);
    }
    order = std::move(merged);
    std::vector<std::uint32_t>& places = places_.emplace_back(agents);
    for (std::size_t first = 0; first < agents; first += size * radix) {
      std::uint32_t place = 0;
      for (const std::size_t agent : order) {
        if (first + agent < agents) places[first + agent] = place++;
      }
    }
  }
}

Range BlockShares::block(std::size_t level, std::size_t agent) const {
  const std::size_t first = agent / full_size(level) * full_size(level);
  return {first, std::min(first + full_size(level), places_[0].size())};
}

}  // namespace wbary
