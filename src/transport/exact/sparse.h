// Exact transport on given arcs. Every other move is forbidden, and no matrix is formed.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/buffer.h"

namespace wbary::exact {

/// Arc k leads from `rows[k]` to `columns[k]`. Of parallel arcs only the cheapest is used.
struct SparseCosts {
  std::span<const std::int64_t> rows, columns;
  ConstValues costs;
};

struct SparseSolution {
  std::vector<double> masses;  ///< One for each arc.
  std::vector<double> f, g;    ///< f[i] + g[j] is at most the cost of each arc.
};

/// Between measures of mass 1. `guess` is empty, or holds potentials of the target to begin from.
/// Refuses a problem that has no plan on these arcs.
SparseSolution solve_sparse(const SparseCosts& arcs, ConstValues a, ConstValues b,
                            ConstValues guess);

}  // namespace wbary::exact
