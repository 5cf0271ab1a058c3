#include "network/rows.h"

#include <algorithm>
#include <array>
#include <exception>

namespace wbary {
namespace {

/// Rows in one message.
std::size_t batch_of(std::size_t width) {
  return std::max<std::size_t>(1, (std::size_t{1} << 19) / width);
}

/// What a rank has: so many rows of `width` values, each from `first` on.
struct RowExtent {
  std::size_t rows, first, width;
};

// A rank sends only when asked, or MPI would queue every rank's rows on the root.
void serve_root(const RankLayout& rank_layout, std::span<const Values> mine,
                const RowExtent& extent, bool to_root) {
  const Communicator& comm = rank_layout.world();
  double token = 0;
  std::vector<double> buffer{static_cast<double>(extent.rows), static_cast<double>(extent.first),
                             static_cast<double>(extent.width)};
  comm.receive({0, {&token, 1}});
  comm.send({0, buffer});
  if (extent.rows == 0) return;
  buffer.assign(rank_layout.local().begin(), rank_layout.local().end());
  comm.send({0, buffer});
  for (std::size_t done = 0; done < extent.rows; done += batch_of(extent.width)) {
    const std::size_t count = std::min(batch_of(extent.width), extent.rows - done);
    buffer.resize(count * extent.width);
    comm.receive({0, to_root ? Values(&token, 1) : Values(buffer)});
    for (std::size_t k = 0; k < count; ++k) {
      const Values packed = Values(buffer).subspan(k * extent.width, extent.width);
      to_root ? copy_values(mine[done + k], packed) : copy_values(packed, mine[done + k]);
    }
    if (to_root) comm.send({0, buffer});
  }
}

void visit_rank(const Communicator& comm, int rank, const RowVisitor& visit, bool to_root) {
  double token = 0;
  std::array<double, 3> figures{};
  comm.send({rank, {&token, 1}});
  comm.receive({rank, figures});
  const RowExtent extent{static_cast<std::size_t>(figures[0]), static_cast<std::size_t>(figures[1]),
                         static_cast<std::size_t>(figures[2])};
  std::vector<double> agents(extent.rows);
  comm.receive({rank, agents});
  std::vector<double> buffer;
  for (std::size_t done = 0; done < extent.rows; done += batch_of(extent.width)) {
    const std::size_t count = std::min(batch_of(extent.width), extent.rows - done);
    buffer.resize(count * extent.width);
    if (to_root) comm.send({rank, {&token, 1}});
    if (to_root) comm.receive({rank, buffer});
    for (std::size_t k = 0; k < count; ++k) {
      visit(static_cast<std::size_t>(agents[done + k]), extent.first,
            Values(buffer).subspan(k * extent.width, extent.width));
    }
    if (!to_root) comm.send({rank, buffer});
  }
}

void move_rows(const RankLayout& rank_layout, std::span<const Values> mine, const RowVisitor& visit,
               bool to_root) {
  const Communicator& comm = rank_layout.world();
  const std::size_t width = mine.empty() ? 0 : mine[0].size();
  const RowExtent extent{width > 0 ? mine.size() : 0, rank_layout.agent_ranks()->offset_of(width),
                         width};
  std::exception_ptr failure;
  const RowVisitor try_visit = [&](std::size_t agent, std::size_t first, Values values) {
    try {
      if (!failure) visit(agent, first, values);
    } catch (...) {
      failure = std::current_exception();  // The transfer goes on, so that no rank is left waiting.
    }
  };
  if (comm.is_root()) {
    for (std::size_t slot = 0; slot < extent.rows; ++slot)
      try_visit(rank_layout.local()[slot], extent.first, mine[slot]);
    for (int rank = 1; rank < comm.size(); ++rank) visit_rank(comm, rank, try_visit, to_root);
  } else {
    serve_root(rank_layout, mine, extent, to_root);
  }
  comm.agree([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

}  // namespace

void collect_rows(const RankLayout& rank_layout, std::span<const Values> mine,
                  const RowVisitor& take) {
  move_rows(rank_layout, mine, take, true);
}

void deal_rows(const RankLayout& rank_layout, std::span<const Values> mine,
               const RowVisitor& give) {
  move_rows(rank_layout, mine, give, false);
}

std::vector<std::vector<double>> gather_rows(const RankLayout& rank_layout,
                                             std::vector<std::vector<double>> mine) {
  const Communicator& comm = rank_layout.world();
  std::vector<double> sizes(mine.size());
  std::ranges::transform(mine, sizes.begin(), &std::vector<double>::size);
  sizes = rank_layout.gather(sizes);
  std::vector<std::vector<double>> all;
  comm.agree([&] {
    for (std::size_t k = 0; k < sizes.size() && comm.is_root(); ++k)
      all.emplace_back(rank_layout.hosts()[k] == 0 ? 0 : static_cast<std::size_t>(sizes[k]));
  });
  for (std::size_t k = 0, slot = 0; k < sizes.size(); ++k) {
    const int host = rank_layout.hosts()[k];
    if (comm.is_root() && host == 0) {
      all[k] = std::move(mine[slot++]);
    } else if (comm.is_root()) {
      comm.receive({host, all[k]});
    } else if (host == comm.rank()) {
      comm.send({0, mine[slot++]});
    }
  }
  return all;
}

}  // namespace wbary
