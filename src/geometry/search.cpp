#include "geometry/search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/vector_ops.h"

namespace wbary {

Order all_of(std::size_t count) {
  Order all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

bool has_free_stays(const Geometry& geometry) {
  const std::size_t points = geometry.points();
  if (geometry.atoms() != points) return false;
  const ConstValues stored = geometry.entries().stored();
  if (stored.empty()) return geometry.entries().is_distance();
  const Geometry::Scale scale = geometry.scale();
  double dearest = -scale.lowest;
  for (std::size_t k = 0; k < points; ++k) dearest = std::max(dearest, stored[k * points + k]);
  return dearest <= 1e-9 * scale.spread;
}

void log_sums(const CostSearch& search, CostSearch::Side side,
              std::span<const CostSearch::Query> queries, double reg, double nats, int threads,
              std::span<const Values> outs) {
  search.find(side, queries, reg, nats * reg, threads, [&](const CostSearch::Found& found) {
    for (double& value : found.values) value = (found.least - value) / reg;
    vec::exp(found.values, 0, found.values);
    outs[found.query][found.member] = std::log(vec::sum(found.values)) - found.least / reg;
  });
}

}  // namespace wbary
