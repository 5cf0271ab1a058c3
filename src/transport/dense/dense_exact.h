// Exact transport on a matrix that is read where it lies. These methods work in floating point and
// prove their answer at the end. Where they cannot, the caller turns to transport/exact.
#pragma once

#include <vector>

#include "base/buffer.h"
#include "wbary/transport/transport.h"

namespace wbary::exact {

/// Row-major costs.
struct CostView {
  const double* entries;
  std::size_t rows, columns;

  const double* row(std::size_t i) const { return entries + i * columns; }
  double at(std::size_t i, std::size_t j) const { return row(i)[j]; }
};

/// It may be used again, and then allocates nothing for a small assignment.
struct DenseSolution {
  std::vector<PlanEntry> moves;
  std::vector<double> f, g;  ///< f[i] + g[j] ≤ C[i][j]
  double cost = 0;
  double lower = 0;
};

/// Between positive masses that each sum to 1. Returns whether the bounds met. They do not if a
/// cost is not finite, if the costs span too many orders of magnitude, or if the work is abandoned.
/// `guess` is empty, or the columns' potentials in a nearby problem.
bool solve_dense(CostView costs, ConstValues a, ConstValues b, int threads, DenseSolution& solution,
                 ConstValues guess = {});

/// The methods that it chooses among. Each gives `moves` and `g`.

/// For costs that come from places on a line. Returns false at once if they do not look so.
bool solve_monge(CostView costs, ConstValues a, ConstValues b, DenseSolution& solution);
/// Between equal masses of equal count. `g` is a first guess, and `size` that of the costs. If it
/// is `warm`, the guess is thought to be close, and there are no moves if it proves not to be.
void solve_assignment(CostView costs, double size, bool warm, DenseSolution& solution);
/// `g` is a first guess, and no cost lies outside [lowest, highest].
void solve_by_simplex(CostView costs, ConstValues a, ConstValues b, double lowest, double highest,
                      bool warm, int threads, DenseSolution& solution);

}  // namespace wbary::exact
