#include "network/rows.h"

#include <algorithm>
#include <exception>

namespace wbary {
namespace {

void move_rows(const Roster& roster, std::span<const Values> mine, std::size_t width,
               const RowVisitor& visit, bool to_root) {
  const Communicator& comm = roster.comm();
  const std::size_t batch = std::max<std::size_t>(1, (std::size_t{1} << 19) / width);
  std::vector<double> buffer;
  const auto row = [&](std::size_t k) { return Values(buffer).subspan(k * width, width); };
  // A host sends only when asked, or MPI would queue every rank's rows on the root.
  double token = 0;
  std::exception_ptr failure;
  const auto try_visit = [&](std::size_t agent, Values values) {
    try {
      if (!failure) visit(agent, values);
    } catch (...) {
      failure = std::current_exception();  // The transfer goes on, so that no rank is left waiting.
    }
  };

  if (comm.is_root()) {
    std::vector<std::vector<std::size_t>> hosted(comm.size());
    for (std::size_t agent = 0; agent < roster.agents(); ++agent)
      hosted[roster.host(agent)].push_back(agent);
    for (std::size_t slot = 0; slot < mine.size(); ++slot) try_visit(hosted[0][slot], mine[slot]);
    for (int rank = 1; rank < comm.size(); ++rank) {
      for (std::size_t first = 0; first < hosted[rank].size(); first += batch) {
        const std::size_t count = std::min(batch, hosted[rank].size() - first);
        buffer.resize(count * width);
        if (to_root) comm.send({rank, {&token, 1}});
        if (to_root) comm.receive({rank, buffer});
        for (std::size_t k = 0; k < count; ++k) try_visit(hosted[rank][first + k], row(k));
        if (!to_root) comm.send({rank, buffer});
      }
    }
  } else {
    for (std::size_t first = 0; first < mine.size(); first += batch) {
      const std::size_t count = std::min(batch, mine.size() - first);
      buffer.resize(count * width);
      comm.receive({0, to_root ? Values(&token, 1) : Values(buffer)});
      for (std::size_t k = 0; k < count; ++k) {
        std::ranges::copy(to_root ? mine[first + k] : row(k),
                          (to_root ? row(k) : mine[first + k]).begin());
      }
      if (to_root) comm.send({0, buffer});
    }
  }
  comm.agree([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

}  // namespace

void collect_rows(const Roster& roster, std::span<const Values> mine, std::size_t width,
                  const RowVisitor& take) {
  move_rows(roster, mine, width, take, true);
}

void deal_rows(const Roster& roster, std::span<const Values> mine, std::size_t width,
               const RowVisitor& give) {
  move_rows(roster, mine, width, give, false);
}

}  // namespace wbary
