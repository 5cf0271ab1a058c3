#include "geometry/grid/slabs.h"

#include <algorithm>

namespace wbary {
namespace {

/// More bands hide more of the traffic. But each needs enough lines to fill a pass's panels, and
/// enough values to be worth a message.
constexpr std::size_t kMostBands = 4;
constexpr std::size_t kFewestLines = 32;
constexpr std::size_t kShortestMessage = 2048;

Range part_of(Range whole, std::size_t index, std::size_t parts) {
  const Range share = even_share(whole.size(), index, parts);
  return {whole.first + share.first, whole.first + share.last};
}

void transpose(const double* from, double* to, std::size_t rows, std::size_t columns) {
  constexpr std::size_t kBlock = 8;
  for (std::size_t top = 0; top < rows; top += kBlock) {
    const std::size_t bottom = std::min(rows, top + kBlock);
    for (std::size_t j = 0; j < columns; ++j) {
      for (std::size_t i = top; i < bottom; ++i) to[j * rows + i] = from[i * columns + j];
    }
  }
}

}  // namespace

Slabs::Slabs(const SeparableCost& cost, const AgentRanks& agent_ranks, Range rows,
             const Box& support)
    : agent_ranks_(agent_ranks),
      axes_(cost.shape.size()),
      whole_(cost.whole()),
      support_(support),
      points_{rows, whole_[1], whole_[2]},
      atoms_{support[0], part_of(support[1], agent_ranks.rank(), agent_ranks.size()), support[2]},
      array_room_(
          padded(std::max(cells_of(points_), cells_of({whole_[0], atoms_[1], atoms_[2]})))) {
  const std::vector<Box> slabs = boxes_of_all(agent_ranks, points_);
  const std::size_t row = whole_[1].size() * whole_[2].size();
  const std::size_t count = count_bands();
  for (std::size_t band = 0; band < count; ++band) {
    std::vector<Box> before, after, turned_before, turned_after;
    for (std::size_t rank = 0; rank < slabs.size(); ++rank) {
      const Range own_rows = part_of(slabs[rank][0], band, count);
      const Range own_atoms = part_of(support[1], rank, slabs.size());
      before.push_back({own_rows, support[1], support[2]});
      after.push_back({whole_[0], own_atoms, support[2]});
      turned_before.push_back({own_atoms, support[2], whole_[0]});
      turned_after.push_back({support[1], support[2], own_rows});
    }
    const Range own = even_share(rows.size(), band, count);
    const Band& added = bands_.emplace_back(Band{{own.first * row, own.last * row},
                                                 {agent_ranks, before, after},
                                                 {agent_ranks, turned_before, turned_after}});
    band_room_ = std::max({band_room_, padded(added.cells.size()), padded(added.outward.traffic()),
                           padded(added.homeward.traffic())});
  }
}

std::size_t Slabs::count_bands() const {
  const std::size_t rows = whole_[0].size() / agent_ranks_.holders();
  const std::size_t lines = rows * (axes_ > 2 ? support_[1].size() : 1);
  const std::size_t message = rows * support_[1].size() * support_[2].size() / agent_ranks_.size();
  return std::clamp<std::size_t>(std::min({rows, lines / kFewestLines, message / kShortestMessage}),
                                 1, kMostBands);
}

Slabs::BandArrays Slabs::band_arrays(double* first, double* second) const {
  first += array_room_;
  second += array_room_;
  return {first,
          second,
          {first + band_room_, first + 2 * band_room_},
          {second + band_room_, second + 2 * band_room_}};
}

Values Slabs::to_atoms(Sweep& sweep, Sweep::Pass pass, Sweep::Pass special,
                       std::size_t special_axis) const {
  const auto run = [&](std::size_t axis, std::size_t count, const double* in, double* out) {
    return sweep.run_between(special != nullptr && axis == special_axis ? special : pass,
                             sweep.axis(axis), whole_[axis], support_[axis], count, in, out);
  };
  const std::size_t row = whole_[1].size() * whole_[2].size();
  const std::size_t lines = atoms_[1].size() * atoms_[2].size();
  const double* const input = sweep.take_input();
  sweep.apply([&](double* values, double* result) {
    auto [current, other, outboxes, inboxes] = band_arrays(values, result);
    for (std::size_t k = 0; k < bands_.size(); ++k) {
      const Range cells = bands_[k].cells;
      transpose(input + cells.first, current, cells.size() / row, row);
      for (std::size_t axis = 1, count = cells.size(); axis < axes_; ++axis) {
        count = run(axis, count, current, other);
        std::swap(current, other);
      }
      bands_[k].outward.pack(current, outboxes[k % 2]);
      if (k > 0) bands_[k - 1].outward.finish();
      bands_[k].outward.start(outboxes[k % 2], inboxes[k % 2]);
      if (k > 0) bands_[k - 1].outward.unpack(inboxes[(k - 1) % 2], result);
    }
    bands_.back().outward.finish();
    bands_.back().outward.unpack(inboxes[(bands_.size() - 1) % 2], result);
    run(0, whole_[0].size() * lines, result, values);
    transpose(values, result, lines, atoms_[0].size());
  });
  return sweep.values(cells_of(atoms_));
}

Values Slabs::to_points(Sweep& sweep, Sweep::Pass pass, const Sweep::Bands* out) const {
  sweep.run_axis(pass, sweep.axis(0), support_[0], whole_[0], cells_of(atoms_));
  const std::size_t row = whole_[1].size() * whole_[2].size();
  sweep.apply([&](double* values, double* spare) {
    const auto [first, second, outboxes, inboxes] = band_arrays(values, spare);
    double* const result = out != nullptr ? out->out.data() : spare;
    bands_[0].homeward.pack(values, outboxes[0]);
    bands_[0].homeward.start(outboxes[0], inboxes[0]);
    for (std::size_t k = 0; k < bands_.size(); ++k) {
      const Move* const next = k + 1 < bands_.size() ? &bands_[k + 1].homeward : nullptr;
      if (next != nullptr) next->pack(values, outboxes[(k + 1) % 2]);
      bands_[k].homeward.finish();
      if (next != nullptr) next->start(outboxes[(k + 1) % 2], inboxes[(k + 1) % 2]);
      bands_[k].homeward.unpack(inboxes[k % 2], first);
      const Range cells = bands_[k].cells;
      std::size_t count = support_[1].size() * support_[2].size() * (cells.size() / row);
      for (std::size_t axis = 1; axis < axes_; ++axis) {
        count = sweep.run_between(pass, sweep.axis(axis), support_[axis], whole_[axis], count,
                                  axis == 1 ? first : second,
                                  axis + 1 < axes_ ? second : result + cells.first);
      }
      if (out != nullptr) out->take(cells);
    }
  });
  return out != nullptr ? out->out : sweep.values(cells_of(points_));
}

}  // namespace wbary
