#include "network/rows.h"

#include <algorithm>
#include <array>
#include <exception>

namespace wbary {
namespace {

/// What a rank has, or what one message has: so many rows of `width` values, each from `first` on.
struct RowExtent {
  int rank;
  std::size_t rows, first, width;

  /// Rows in one message.
  std::size_t batch() const { return std::max<std::size_t>(1, (std::size_t{1} << 19) / width); }
};

RowExtent own_extent(const RankLayout& rank_layout, std::span<const Values> mine) {
  const std::size_t width = mine.empty() ? 0 : mine[0].size();
  return {rank_layout.world().rank(), width > 0 ? mine.size() : 0,
          rank_layout.agent_ranks()->offset_of(width), width};
}

/// Of all ranks but the root, in order. Collective.
std::vector<RowExtent> messages_of(const Communicator& comm, const RowExtent& own) {
  std::vector<double> figures(3 * static_cast<std::size_t>(comm.size()));
  std::ranges::copy(std::array{own.rows, own.first, own.width}, figures.begin() + 3L * own.rank);
  comm.sum(figures);
  std::vector<RowExtent> messages;
  for (int rank = 1; rank < comm.size() && comm.is_root(); ++rank) {
    const auto figure = [&](int k) { return static_cast<std::size_t>(figures[3L * rank + k]); };
    const RowExtent all{rank, figure(0), figure(1), figure(2)};
    for (std::size_t done = 0; done < all.rows; done += all.batch())
      messages.push_back({rank, std::min(all.batch(), all.rows - done), all.first, all.width});
  }
  return messages;
}

/// The transfer goes on after a visit has failed, so that no rank is left waiting.
class Visits {
 public:
  explicit Visits(const RowVisitor& visit) : visit_(visit) {}

  void of_own(const RankLayout& rank_layout, std::span<const Values> mine, const RowExtent& own) {
    for (std::size_t slot = 0; slot < own.rows; ++slot)
      attempt(rank_layout.local()[slot], own.first, mine[slot]);
  }
  /// `message` has the rows' agents, and then the rows.
  void of_message(const RowExtent& extent, Values message) {
    for (std::size_t k = 0; k < extent.rows; ++k) {
      attempt(static_cast<std::size_t>(message[k]), extent.first,
              message.subspan(extent.rows + k * extent.width, extent.width));
    }
  }
  /// Collective.
  void throw_any_failure(const Communicator& comm) const {
    comm.agree([&] {
      if (failure_) std::rethrow_exception(failure_);
    });
  }

 private:
  void attempt(std::size_t agent, std::size_t first, Values values) {
    try {
      if (!failure_) visit_(agent, first, values);
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  const RowVisitor& visit_;
  std::exception_ptr failure_;
};

// A rank sends only when asked, or MPI would queue every rank's rows on the root.
void serve_root(const RankLayout& rank_layout, std::span<const Values> mine, const RowExtent& own,
                bool to_root) {
  const Communicator& comm = rank_layout.world();
  double token = 0;
  std::vector<double> message;
  for (std::size_t done = 0; done < own.rows; done += own.batch()) {
    const std::size_t count = std::min(own.batch(), own.rows - done);
    message.resize(count * (1 + own.width));
    std::ranges::copy(std::span(rank_layout.local()).subspan(done, count), message.begin());
    const Values rows = Values(message).subspan(count);
    for (std::size_t k = 0; k < count && to_root; ++k)
      copy_values(mine[done + k], rows.subspan(k * own.width, own.width));
    comm.receive({0, {&token, 1}});
    comm.send({0, to_root ? message : Values(message).first(count)});
    if (to_root) continue;
    comm.receive({0, rows});
    for (std::size_t k = 0; k < count; ++k)
      copy_values(rows.subspan(k * own.width, own.width), mine[done + k]);
  }
}

/// Starts to receive into `values`.
void ask(const Communicator& comm, int rank, Values values) {
  static double token = 0;
  const Communicator::Message request{rank, {&token, 1}};
  const Communicator::Message answer{rank, values};
  comm.start({&request, 1}, {&answer, 1});
}

}  // namespace

// Each message travels while the root takes the one before.
void collect_rows(const RankLayout& rank_layout, std::span<const Values> mine,
                  const RowVisitor& take) {
  const Communicator& comm = rank_layout.world();
  const RowExtent own = own_extent(rank_layout, mine);
  const std::vector<RowExtent> messages = messages_of(comm, own);
  Visits visits(take);
  if (!comm.is_root()) serve_root(rank_layout, mine, own, true);
  std::vector<double> arrived;
  std::vector<double> arriving;
  for (std::size_t k = 0; k <= messages.size() && comm.is_root(); ++k) {
    if (k < messages.size()) {
      arriving.resize(messages[k].rows * (1 + messages[k].width));
      ask(comm, messages[k].rank, arriving);
    }
    k == 0 ? visits.of_own(rank_layout, mine, own) : visits.of_message(messages[k - 1], arrived);
    comm.finish();
    std::swap(arrived, arriving);
  }
  visits.throw_any_failure(comm);
}

void deal_rows(const RankLayout& rank_layout, std::span<const Values> mine,
               const RowVisitor& give) {
  const Communicator& comm = rank_layout.world();
  const RowExtent own = own_extent(rank_layout, mine);
  const std::vector<RowExtent> messages = messages_of(comm, own);
  Visits visits(give);
  comm.is_root() ? visits.of_own(rank_layout, mine, own)
                 : serve_root(rank_layout, mine, own, false);
  std::vector<double> message;
  for (const RowExtent& extent : messages) {
    message.resize(extent.rows * (1 + extent.width));
    ask(comm, extent.rank, Values(message).first(extent.rows));
    comm.finish();
    visits.of_message(extent, message);
    comm.send({extent.rank, Values(message).subspan(extent.rows)});
  }
  visits.throw_any_failure(comm);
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
