#include "geometry/grid/move.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace wbary {
namespace {

Box overlap(const Box& a, const Box& b) {
  Box both;
  for (std::size_t axis = 0; axis < both.size(); ++axis) {
    both[axis].first = std::max(a[axis].first, b[axis].first);
    both[axis].last = std::max(both[axis].first, std::min(a[axis].last, b[axis].last));
  }
  return both;
}

std::vector<Box> of_all(const AgentRanks& agent_ranks, const Box& mine) {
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
    for (std::size_t j = starts[1].first; j < starts[1].last; ++j) {
      const auto place = [&](const Box& box) {
        return ((i - box[0].first) * box[1].size() + j - box[1].first) * box[2].size() +
               cells[2].first - box[2].first;
      };
      const double* source = from + place(from_box);
      double* target = to + place(to_box);
      add ? std::transform(source, source + run, target, target, std::plus())
          : std::copy_n(source, run, target);
    }
  }
}

Move::Move(const AgentRanks& agent_ranks, const Box& had, const Box& wanted)
    : agent_ranks_(agent_ranks), had_(had), wanted_(wanted) {
  for (const Box& theirs : of_all(agent_ranks, wanted))
    sent_.push_back(cells_of(outgoing_.emplace_back(overlap(had, theirs))));
  for (const Box& theirs : of_all(agent_ranks, had)) {
    const Box piece = overlap(wanted, theirs);
    for (const Box& earlier : incoming_) tiles_ = tiles_ && cells_of(overlap(piece, earlier)) == 0;
    received_.push_back(cells_of(incoming_.emplace_back(piece)));
  }
  tiles_ = tiles_ && total(received_) == cells_of(wanted);
  room_ = std::max({cells_of(had), cells_of(wanted), total(sent_), total(received_)});
}

void Move::operator()(double* values, double* result) const {
  double* packed = result;
  for (const Box& piece : outgoing_) {
    copy_cells(piece, values, had_, packed, piece);
    packed += cells_of(piece);
  }
  agent_ranks_.exchange({result, total(sent_)}, sent_, {values, total(received_)}, received_);
  if (!tiles_) std::fill_n(result, cells_of(wanted_), 0);
  for (const Box& piece : incoming_) {
    copy_cells(piece, values, piece, result, wanted_, !tiles_);
    values += cells_of(piece);
  }
}

std::vector<double> Move::of(std::vector<double> values) const {
  std::vector<double> result(room_);
  values.resize(room_);
  (*this)(values.data(), result.data());
  result.resize(cells_of(wanted_));
  return result;
}

}  // namespace wbary
