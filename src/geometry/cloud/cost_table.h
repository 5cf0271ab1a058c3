#pragma once

#include "geometry/sites.h"

namespace wbary {

/// The row-major costs from each atom to each point. They come from differences, so that close
/// points lose no digits. Their last bits may differ from those of `GroundMetric::cost`.
void tabulate_costs(const Points& atoms, const Points& points, const GroundMetric& ground_metric,
                    int threads, Values out);

}  // namespace wbary
