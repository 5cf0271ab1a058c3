#include "geometry/grid/move.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace wbary {
namespace {

Box overlap(const Box& a, const Box& b) {
  return {overlap(a[0], b[0]), overlap(a[1], b[1]), overlap(a[2], b[2])};
}

void copy_run(const double* source, std::size_t count, double* target, bool add) {
  constexpr std::size_t kShortRun = 8;  // A call of memmove would take longer than the copy.
  if (add) {
    std::transform(source, source + count, target, target, std::plus());
  } else if (count > kShortRun) {
    std::copy_n(source, count, target);
  } else {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kShortRun; ++k) {
      if (k < count) target[k] = source[k];
    }
  }
}

std::size_t total(const std::vector<std::size_t>& counts) {
  return std::accumulate(counts.begin(), counts.end(), std::size_t{0});
}

}  // namespace

void copy_cells(const Box& cells, const double* from, const Box& from_box, double* to,
                const Box& to_box, bool add) {
  if (cells_of(cells) == 0) return;
  // Inner axes that both arrays hold just as much of make one longer run.
  Box starts = cells;
  std::size_t run = 1;
  for (std::size_t axis = 3; axis-- > 0;) {
    run *= cells[axis].size();
    starts[axis].last = starts[axis].first + 1;
    if (cells[axis].size() != from_box[axis].size() || cells[axis].size() != to_box[axis].size())
      break;
  }
  for (std::size_t i = starts[0].first; i < starts[0].last; ++i) {
    const auto place = [&](const Box& box) {
      return ((i - box[0].first) * box[1].size() + cells[1].first - box[1].first) * box[2].size() +
             cells[2].first - box[2].first;
    };
    const double* source = from + place(from_box);
    double* target = to + place(to_box);
    for (std::size_t j = 0; j < starts[1].size(); ++j) {
      copy_run(source + j * from_box[2].size(), run, target + j * to_box[2].size(), add);
    }
  }
}

std::vector<Box> boxes_of_all(const AgentRanks& agent_ranks, const Box& mine) {
  std::vector<double> ends(6 * agent_ranks.size());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    ends[6 * agent_ranks.rank() + 2 * axis] = static_cast<double>(mine[axis].first);
    ends[6 * agent_ranks.rank() + 2 * axis + 1] = static_cast<double>(mine[axis].last);
  }
  agent_ranks.sum(ends);
  std::vector<Box> boxes(agent_ranks.size());
  for (std::size_t k = 0; k < ends.size(); k += 2)
    boxes[k / 6][k % 6 / 2] = {static_cast<std::size_t>(ends[k]),
                               static_cast<std::size_t>(ends[k + 1])};
  return boxes;
}

Move::Move(const AgentRanks& agent_ranks, std::span<const Box> had, std::span<const Box> wanted)
    : agent_ranks_(agent_ranks),
      had_(had[agent_ranks.rank()]),
      wanted_(wanted[agent_ranks.rank()]) {
  for (const Box& theirs : wanted)
    sent_.push_back(cells_of(outgoing_.emplace_back(overlap(had_, theirs))));
  for (const Box& theirs : had)
    received_.push_back(cells_of(incoming_.emplace_back(overlap(wanted_, theirs))));
  traffic_ = std::max(total(sent_), total(received_));
}

// The braces order the two calls, which communicate.
Move::Move(const AgentRanks& agent_ranks, const Box& had, const Box& wanted)
    : Move{agent_ranks, boxes_of_all(agent_ranks, had), boxes_of_all(agent_ranks, wanted)} {
  adds_ = total(received_) != cells_of(wanted);
  for (std::size_t k = 0; k < incoming_.size(); ++k) {
    for (const Box& earlier : std::span(incoming_).first(k))
      adds_ = adds_ || cells_of(overlap(incoming_[k], earlier)) > 0;
  }
}

void Move::pack(const double* values, double* outbox) const {
  for (const Box& piece : outgoing_) {
    copy_cells(piece, values, had_, outbox, piece);
    outbox += cells_of(piece);
  }
}

void Move::start(double* outbox, double* inbox) const {
  agent_ranks_.start_exchange({outbox, total(sent_)}, sent_, {inbox, total(received_)}, received_);
}

void Move::unpack(const double* inbox, double* result) const {
  if (adds_) std::fill_n(result, cells_of(wanted_), 0);
  for (const Box& piece : incoming_) {
    copy_cells(piece, inbox, piece, result, wanted_, adds_);
    inbox += cells_of(piece);
  }
}

void Move::operator()(double* values, double* result) const {
  pack(values, result);
  start(result, values);
  finish();
  unpack(values, result);
}

std::vector<double> Move::of(std::vector<double> values) const {
  std::vector<double> result(room());
  values.resize(room());
  (*this)(values.data(), result.data());
  result.resize(cells_of(wanted_));
  return result;
}

}  // namespace wbary
