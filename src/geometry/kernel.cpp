#include <algorithm>
#include <vector>

#include "base/vector_ops.h"
#include "geometry/cost.h"

namespace wbary {

// The positive and the negative part of v each join the scalings, as logarithms.
void Kernel::apply_plan(ConstValues f, ConstValues g, ConstValues v, Values out, Workspace& work,
                        bool transposed) const {
  std::vector<double> weighted(v.size());
  std::vector<double> sums(out.size());
  std::ranges::fill(out, 0);
  for (const double sign : {1.0, -1.0}) {
    vec::scale(sign, v, weighted);
    vec::log_plus(weighted, transposed ? f : g, 0, weighted);
    if (vec::extremes(weighted).highest < kLogFloor) continue;
    for (double& value : weighted) value = std::max(value, kLogZero);
    transposed ? log_columns(weighted, sums, work) : log_rows(weighted, sums, work);
    vec::combine(1, sums, 1, transposed ? g : f, sums);
    vec::exp(sums, 0, sums);
    vec::combine(1, out, sign, sums, out);
  }
}

}  // namespace wbary
