// The linearized transport of Wang and others (2013). With S the map from the barycenter q to a
// measure, that measure's vector is √q (S - identity). Nothing here communicates.
#pragma once

#include <span>

#include "base/buffer.h"
#include "base/function_ref.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// It may be called from several threads at once.
using TakeVector = FunctionRef<void(std::size_t slot, std::vector<double> vector)>;

/// Whether the costs are the squared distances between places, which do not wrap around.
bool can_embed(const Geometry& geometry);

/// From the plans of the result's duals.
void embed_by_duals(std::span<const Agent> agents, const BarycenterResult& result, int threads,
                    TakeVector take);
/// These two solve for exact plans.
void embed_exactly(std::span<const Agent> agents, ConstValues barycenter, int threads,
                   TakeVector take);
void embed_exactly(std::span<const PointCloud> clouds, const PointCloud& barycenter, int threads,
                   TakeVector take);

}  // namespace wbary
