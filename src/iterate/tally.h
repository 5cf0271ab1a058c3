#pragma once

#include <vector>

#include "base/buffer.h"

namespace wbary {

class Network;

/// A few figures from each agent, combined into as few for all of them.
class Tally {
 public:
  /// The flags of `reduce` are below this.
  static constexpr unsigned kFlagLimit = 8;

  /// It refers to `network`.
  Tally(Network& network, std::size_t sums);

  /// An agent's terms of the sums.
  Values terms(std::size_t slot) { return Values(terms_).subspan(slot * sums_, sums_); }
  /// An agent's non-negative candidate for `largest`.
  double& candidate(std::size_t slot) { return candidates_[slot]; }

  /// Forms the totals, and returns the union of all ranks' `flags`. Collective.
  unsigned reduce(unsigned flags = 0);
  double sum(std::size_t index) const { return totals_[index]; }
  ConstValues sums() const { return ConstValues(totals_).first(sums_); }
  double largest() const { return totals_[sums_]; }

 private:
  Network& network_;
  std::size_t sums_;
  std::vector<double> terms_;
  std::vector<double> candidates_;
  std::vector<double> totals_;  ///< The sums, the largest candidate, and then each flag.
};

}  // namespace wbary
