#pragma once

#include <vector>

#include "base/buffer.h"

namespace wbary {

/// A few figures from each agent, combined into as few for all of them. The totals have the same
/// bits on any number of ranks. This class serves one rank alone; a Network extends it to many.
class Tally {
 public:
  Tally(std::size_t slots, std::size_t sums);
  virtual ~Tally() = default;

  /// An agent's terms of the sums.
  Values terms(std::size_t slot) {
    return Values(terms_).subspan(slot * sums_.size(), sums_.size());
  }
  /// An agent's non-negative candidate for `largest`.
  double& candidate(std::size_t slot) { return candidates_[slot]; }

  /// Forms the totals, and returns the union of all ranks' `flags`. Collective.
  unsigned reduce(unsigned flags);
  double sum(std::size_t index) const { return sums_[index]; }
  ConstValues sums() const { return sums_; }
  double largest() const { return summary_[kLargest]; }

 protected:
  /// Turns this rank's summary, whose size does not depend on the agents, into that of all ranks.
  virtual void share(Values /*summary*/) {}
  static void merge(ConstValues other, Values summary);

 private:
  enum Place { kFlags, kLargest, kSums };

  std::vector<double> terms_;
  std::vector<double> candidates_;
  std::vector<double> summary_;
  std::vector<double> sums_;
};

}  // namespace wbary
