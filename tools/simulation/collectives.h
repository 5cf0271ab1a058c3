// The messages of MPI's collectives, by the usual algorithms.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

namespace wbary::simulation {

/// One step of a member: a send, a receive or both, and the wait for them. A peer of -1 is none.
struct Trade {
  int to;
  int from;
  std::int64_t bytes;
};

/// Recursive doubling if it is short, and otherwise recursive halving. Members beyond a power of
/// two hand their values to another, and get the result from it.
inline std::vector<Trade> reduction(int place, int size, std::int64_t bytes) {
  const auto whole = static_cast<int>(std::bit_floor(static_cast<unsigned>(size)));
  if (place >= whole) return {{place - whole, -1, bytes}, {-1, place - whole, bytes}};
  const bool halves = bytes > 2048 && bytes / 8 >= whole;
  std::vector<Trade> trades;
  if (place + whole < size) trades.push_back({-1, place + whole, bytes});
  for (int bit = 1; bit < whole; bit *= 2)
    trades.push_back({place ^ bit, place ^ bit, halves ? bytes / 2 / bit : bytes});
  for (int bit = whole / 2; bit > 0 && halves; bit /= 2)
    trades.push_back({place ^ bit, place ^ bit, bytes / 2 / bit});
  if (place + whole < size) trades.push_back({place + whole, -1, bytes});
  return trades;
}

/// Along a binomial tree.
inline std::vector<Trade> broadcast(int place, int size, std::int64_t bytes, int root) {
  const int own = (place - root + size) % size;
  std::vector<Trade> trades;
  if (own > 0) trades.push_back({-1, ((own & (own - 1)) + root) % size, bytes});
  const auto span = own > 0 ? own & -own : std::bit_ceil(static_cast<unsigned>(size));
  for (auto bit = static_cast<int>(span / 2); bit > 0; bit /= 2) {
    if (own + bit < size) trades.push_back({(own + bit + root) % size, -1, bytes});
  }
  return trades;
}

}  // namespace wbary::simulation
