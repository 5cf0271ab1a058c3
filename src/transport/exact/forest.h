#pragma once

#include <span>

#include "base/buffer.h"
#include "wbary/transport/transport.h"

namespace wbary::exact {

/// Works out the masses of a plan without cycles afresh, from those of its bins, which may have any
/// total. A bin with one move then sends exactly its mass, and each tree's rounding ends in its
/// heaviest bin.
void refit_moves(ConstValues a, ConstValues b, std::span<PlanEntry> moves);

}  // namespace wbary::exact
