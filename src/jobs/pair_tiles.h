// How `distances` deals out its pairs, so that a rank holds only a few measures.
#pragma once

#include <array>
#include <vector>

#include "io/results/distances_file.h"
#include "problem/space/space.h"

namespace wbary::jobs {

/// The most measures of `values` values each that make a batch.
std::size_t batch_size(std::size_t values);

/// The matrix in tiles of about equal work, about 25 for each rank. They are dealt out in turn, so
/// they are just too few to need another. A rank's lie all over the matrix, which evens out what
/// the estimate of their work misses.
class Tiling {
 public:
  /// A pair's work is taken to be the product of its row's and its column's, which are positive.
  Tiling(ConstValues rows, ConstValues columns, std::size_t batch, bool symmetric, int ranks);

  std::size_t size() const { return tiles_of(row_bands_.size(), bands_.size()); }
  /// Those on the diagonal of a symmetric matrix come last, since they are half as much work.
  io::Tile operator[](std::size_t index) const;
  /// How many tiles of measures with `values` values each a rank may hold at once. It waits for the
  /// others only after all of those, whose times even out.
  std::size_t held_at_once(std::size_t values) const;

 private:
  std::size_t tiles_of(std::size_t rows, std::size_t columns) const {
    return symmetric_ ? columns * (columns + 1) / 2 : rows * columns;
  }

  std::vector<Range> row_bands_, bands_;
  bool symmetric_;
};

void merge(io::PairFigures& into, const io::PairFigures& other);
/// Over all ranks. Collective.
io::PairFigures worst_of(const io::PairFigures& own, const Communicator& comm);

/// The tiles that a rank holds, and those of their pairs that have not converged yet.
class TileQueue {
 public:
  /// The columns' measures count from `first_column`.
  TileQueue(std::size_t first_column, bool symmetric)
      : first_column_(first_column), symmetric_(symmetric) {}

  /// The tile with that index in the tiling, and its values as far as they are known. It refers to
  /// those.
  void add(std::size_t index, const io::Tile& tile, Values values);
  std::size_t pairs_left() const { return left_.size(); }
  /// The measures that `solve` needs, in order.
  const std::vector<std::size_t>& needs() const { return needs_; }
  /// Goes on until none is left, `seconds` have passed, or `options.stop` is set. The needed
  /// measures start at `first` in the share. Returns the tiles that have changed, packed.
  std::vector<double> solve(const Space& space, const Share& share, std::size_t first,
                            TransportOptions options, double seconds);
  /// Over the pairs solved here.
  const io::PairFigures& converged() const { return figures_[1]; }
  const io::PairFigures& unconverged() const { return figures_[0]; }

 private:
  struct HeldTile {
    std::size_t index;
    io::Tile tile;
    bool mirrored;  ///< It lies on the diagonal of a symmetric matrix.
    Values values;
    std::size_t first_need;
  };
  struct Pair {
    std::uint32_t tile, at;
    bool is_done;
  };

  void record(const HeldTile& held, std::size_t at, const TransportResult& pair);

  std::size_t first_column_;
  bool symmetric_;
  std::vector<std::size_t> needs_;
  std::vector<HeldTile> tiles_;
  std::vector<Pair> left_;
  std::array<io::PairFigures, 2> figures_;
};

/// Unpacks what `TileQueue::solve` has returned.
void for_each_change(const Tiling& tiling, ConstValues packed,
                     FunctionRef<void(const io::Tile&, ConstValues)> visit);

}  // namespace wbary::jobs
