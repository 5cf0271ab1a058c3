// The barycenter of signed values: that of their positive parts, less that of their negative ones.
#pragma once

#include "series/channels.h"

namespace wbary {

/// `assembly` is of the values' sizes, which `measures` has just given. It is not solved, and
/// describes the result. Each sign has its share of the weighted mean of the totals. Collective.
BarycenterResult over_signs(Assembly& assembly, const BarycenterSettings& settings,
                            Channels& measures, FunctionRef<BarycenterResult(Assembly&)> solve);

}  // namespace wbary
