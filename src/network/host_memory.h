#pragma once

#include <string_view>
#include <vector>

#include "base/machine.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// Refuses `what`, on all ranks, if the `bytes` of the ranks that draw on any pool would not fit in
/// it together. Collective.
void require_host_memory(const Communicator& comm, double bytes, std::string_view what,
                         std::string_view advice,
                         const std::vector<MemoryPool>& pools = own_memory_pools());

}  // namespace wbary
