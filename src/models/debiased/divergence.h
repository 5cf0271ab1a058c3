#pragma once

#include "transport/entropic.h"

namespace wbary {

/// Adds the Sinkhorn divergence to the result of a solve that left `warm`. If its own solve does
/// not converge, the result takes that status.
void add_divergence(const Agent& source, ConstValues target, const TransportOptions& options,
                    std::optional<WarmPair> warm, TransportResult& result);

/// Refuses a cost that does not say how to move each measure onto itself.
void require_own_costs(const Geometry& geometry);

}  // namespace wbary
