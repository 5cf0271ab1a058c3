// What the solvers of a pair are given beside its measures.
#pragma once

#include <vector>

#include "iterate/schedule.h"

namespace wbary {

/// The target's log-scalings where a solve ended, for the next to begin.
struct WarmPair {
  std::vector<double> dual;
  Stage stage;
};

/// The masses that two measures of mass 1 stand for, in an unbalanced problem.
struct Totals {
  double source = 1;
  double target = 1;
};

}  // namespace wbary
