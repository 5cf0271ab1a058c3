#pragma once

#include <cstdint>
#include <vector>

#include "base/buffer.h"

namespace wbary {

/// Who holds which columns of a sum that is scattered over the agents. On level 0 each agent is a
/// block, and has all columns. On each further level up to `radix` neighbouring blocks merge, which
/// makes a subtree, and deal the columns out evenly among their agents. An agent's share then lies
/// within its last one, unless the blocks are uneven.
class BlockShares {
 public:
  static constexpr std::size_t kHighestRadix = 32;

  /// The radix is a power of two.
  explicit BlockShares(std::size_t agents, std::size_t radix = kHighestRadix);

  /// The level on which all agents are one block.
  std::size_t top() const { return places_.size() - 1; }
  /// The most agents in a block.
  std::size_t full_size(std::size_t level) const { return std::size_t{1} << (radix_bits_ * level); }
  Range block(std::size_t level, std::size_t agent) const;
  /// Of so many columns.
  Range share(std::size_t level, std::size_t agent, std::size_t columns) const {
    return even_share(columns, places_[level][agent], block(level, agent).size());
  }

 private:
  std::size_t radix_bits_;
  std::vector<std::vector<std::uint32_t>> places_;  ///< By level and agent.
};

}  // namespace wbary
