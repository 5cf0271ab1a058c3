#include "geometry/agent_ranks.h"

#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

namespace wbary {

const AgentRanks& AgentRanks::alone() {
  static const AgentRanks agent_ranks;
  return agent_ranks;
}

double AgentRanks::total(double value) const {
  sum({&value, 1});
  return value;
}

double AgentRanks::greatest(double value) const {
  if (std::isnan(value)) value = std::numeric_limits<double>::infinity();
  max({&value, 1});
  return value;
}

std::size_t AgentRanks::offset_of(std::size_t count) const {
  std::vector<double> counts(size());
  counts[rank()] = static_cast<double>(count);
  sum(counts);
  counts.resize(rank());
  return static_cast<std::size_t>(std::accumulate(counts.begin(), counts.end(), 0.0));
}

void AgentRanks::in_turn(Values carried, FunctionRef<void()> step) const {
  for (std::size_t turn = 0; turn < size(); ++turn) {
    turn == rank() ? step() : std::fill(carried.begin(), carried.end(), 0);
    sum(carried);
  }
}

std::uint64_t AgentRanks::hash(std::uint64_t start,
                               FunctionRef<std::uint64_t(std::uint64_t)> step) const {
  std::array<double, 2> halves{};
  const auto set = [&](std::uint64_t word) {
    halves = {static_cast<double>(word >> 32), static_cast<double>(word & UINT32_MAX)};
  };
  const auto get = [&] {
    return static_cast<std::uint64_t>(halves[0]) << 32 | static_cast<std::uint64_t>(halves[1]);
  };
  set(start);
  in_turn(halves, [&] { set(step(get())); });
  return get();
}

}  // namespace wbary
