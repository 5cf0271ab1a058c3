#include "network/host_memory.h"

#include <algorithm>
#include <functional>

#include "base/refuse.h"

namespace wbary {

void require_host_memory(const Communicator& comm, double bytes, std::string_view what,
                         std::string_view advice, const std::vector<MemoryPool>& pools) {
  // Each rank of the host shows its need, and then a number for each of its pools.
  const Communicator host = comm.neighbours_on_host();
  const auto number = [](const MemoryPool& pool) {
    return static_cast<double>(std::hash<std::string>()(pool.name) >> 12 | 1);
  };
  const auto width = 1 + static_cast<std::size_t>(host.max(static_cast<double>(pools.size())));
  std::vector<double> board(width * static_cast<std::size_t>(host.size()));
  const auto row = [&](int rank) {
    return std::span(board).subspan(width * static_cast<std::size_t>(rank), width);
  };
  row(host.rank())[0] = bytes;
  std::ranges::transform(pools, row(host.rank()).begin() + 1, number);
  host.sum(board);
  comm.agree([&] {
    require_memory(bytes, what, advice);
    for (const MemoryPool& pool : pools) {
      double together = 0;
      int ranks = 0;
      for (int rank = 0; rank < host.size(); ++rank) {
        if (std::ranges::count(row(rank).subspan(1), number(pool)) == 0) continue;
        together += row(rank)[0];
        ++ranks;
      }
      if (together > 0.9 * pool.bytes) {
        refuse(
            "{} would need {} of memory on the {} ranks of one host, which share {}; use more "
            "hosts",
            what, format_bytes(together), ranks, format_bytes(pool.bytes));
      }
    }
  });
}

}  // namespace wbary
