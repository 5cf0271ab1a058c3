#pragma once

#include <algorithm>
#include <vector>

#include "base/buffer.h"

namespace wbary {

/// A few figures from each agent, combined into as few for all of them. The totals have the same
/// bits on any number of ranks. This class serves one rank alone; a Network extends it to many.
class Tally {
 public:
  Tally(std::size_t slots, std::size_t sums) : totals_(sums + 1), figures_(slots * (sums + 1)) {}
  virtual ~Tally() = default;

  /// An agent's terms of the sums.
  Values terms(std::size_t slot) { return row(slot).first(totals_.size() - 1); }
  /// An agent's non-negative candidate for `largest`.
  double& candidate(std::size_t slot) { return row(slot).back(); }

  /// Forms the totals, and returns the union of all ranks' `flags`. Collective.
  virtual unsigned reduce(unsigned flags) {
    clear();
    for (std::size_t slot = 0; slot < slots(); ++slot) add(row(slot));
    return flags;
  }
  double sum(std::size_t index) const { return totals_[index]; }
  ConstValues sums() const { return ConstValues(totals_).first(totals_.size() - 1); }
  double largest() const { return totals_.back(); }

 protected:
  std::size_t slots() const { return figures_.size() / totals_.size(); }
  Values row(std::size_t slot) {
    return Values(figures_).subspan(slot * totals_.size(), totals_.size());
  }
  void clear() { std::ranges::fill(totals_, 0); }
  void add(ConstValues figures) {
    for (std::size_t k = 0; k + 1 < totals_.size(); ++k) totals_[k] += figures[k];
    totals_.back() = std::max(totals_.back(), figures.back());
  }

 private:
  std::vector<double> totals_;
  std::vector<double> figures_;
};

}  // namespace wbary
