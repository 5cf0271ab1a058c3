#pragma once

#include "network/compact_sum.h"
#include "support/reference.h"

namespace wbary::test {

/// Seeded signals around an origin, whose spread differs a hundredfold from column to column.
struct CompactRound {
  CompactRound(std::size_t agents, std::size_t width, double lightest = 0.5)
      : masses(Dice(1).reals(agents, 0.5, 1)), origin(Dice(2).reals(width, -30, 0)) {
    masses[agents / 2] = lightest;
    const double sum = total(masses);
    for (double& mass : masses) mass /= sum;
    for (std::size_t k = 0; k < agents; ++k) {
      Vector& signal = signals.emplace_back(Dice(3 + k).reals(width, -1, 1));
      for (std::size_t j = 0; j < width; ++j)
        signal[j] = origin[j] + signal[j] * (j % 7 == 0 ? 1e-2 : 1e-4);
    }
  }

  /// Of this rank's agents. With `streams`, the signals are written only as the stream takes them.
  Table directions(const Graph& graph, const HostMap& host_map, bool is_close,
                   bool streams = false) const {
    const std::size_t width = origin.size();
    const LocalAgents local(host_map.local().size(), 2, 1, width);
    CompactSum sum(graph, host_map, local, masses, 2);
    const Rows rows(local.size(), width);
    const auto write = [&](Range columns) {
      for (std::size_t slot = 0; slot < rows.size(); ++slot) {
        const ConstValues signal = signals[host_map.local()[slot]];
        copy_values(signal.subspan(columns.first, columns.size()),
                    rows[slot].subspan(columns.first));
      }
    };
    if (ColumnStream* const stream = streams ? sum.open(rows, origin, is_close) : nullptr) {
      const std::size_t first = stream->first_column() / 100 * 100;
      for (const Range columns :
           {Range{first, (first + width) / 2}, {(first + width) / 2, width}, {0, first / 2}}) {
        write(columns);
        stream->take(columns);
      }
    }
    write({0, width});
    sum.start(rows, origin, is_close);
    // Each piece is read as soon as it is said to have arrived.
    Table found(rows.size(), Vector(width));
    std::vector<bool> is_done((width + kPiece - 1) / kPiece);
    do {
      for (std::size_t first = 0; first < width; first += kPiece) {
        const Range piece{first, std::min(first + kPiece, width)};
        if (is_done[first / kPiece] || !sum.has_arrived(piece)) continue;
        is_done[first / kPiece] = true;
        for (std::size_t slot = 0; slot < rows.size(); ++slot) {
          sum.direction(slot, first, Values(found[slot]).subspan(first, piece.size()));
        }
      }
    } while (sum.end_step());
    return found;
  }

  Table directions_on_one_rank(bool is_close) const {
    return directions(Graph::tree(masses.size()), {{}, std::vector<int>(masses.size())}, is_close);
  }

  static constexpr std::size_t kPiece = 300;
  Vector masses, origin;
  Table signals;
};

}  // namespace wbary::test
