// Many small pairs, each with a cost matrix of its own.
#pragma once

#include <vector>

#include "base/function_ref.h"
#include "transport/dense/dense_exact.h"

namespace wbary {

struct BatchProblem {
  exact::CostView costs;
  ConstValues a, b;  ///< Empty for equal masses. They are scaled to sum to 1.
  Values plan;       ///< Empty, or zeros that receive the plan.
  /// For `solve_quickly`: empty, or potentials of the target to begin from.
  ConstValues guess{};
  exact::DenseSolution* solution = nullptr;  ///< If set, `solve_quickly` leaves its own there.
};

struct BatchAnswer {
  double cost = 0;
  double cost_lower_bound = 0;
  bool converged = false;
};

/// The quick way to one exact answer, on this thread's memory. Nothing if the problem needs a
/// closer look.
std::optional<BatchAnswer> solve_quickly(const BatchProblem& problem, int threads);

/// Threads take whole problems, so no answer depends on them. A refusal names the first bad
/// problem. The options' `stop` is heeded, and their observer is not.
std::vector<BatchAnswer> solve_batch(std::span<const BatchProblem> problems,
                                     TransportOptions options);

}  // namespace wbary
