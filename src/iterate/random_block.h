#pragma once

#include <memory>

#include "iterate/network.h"

namespace wbary {

/// The random coordinate rule. Each round all agents draw the same `size` of `width` coordinates,
/// and only those go through `inner`, travel and move. A greedy block is each edge's own choice,
/// and so is a mixer of the network.
std::unique_ptr<Mixer> random_block(std::unique_ptr<Mixer> inner, const LocalAgents& local,
                                    std::size_t width, std::size_t size, std::uint64_t seed);

}  // namespace wbary
