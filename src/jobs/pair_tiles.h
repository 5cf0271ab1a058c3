// How `distances` deals out its pairs, so that a rank holds only a few measures.
#pragma once

#include <array>
#include <vector>

#include "io/results/distances_file.h"
#include "problem/space/space.h"

namespace wbary::jobs {

/// The most measures of `values` values each that make a batch.
std::size_t batch_size(std::size_t values);

/// The matrix in tiles of about equal work, several for each rank. They are dealt out in turn, so
/// they are just too few to need another.
class Tiling {
 public:
  /// A pair's work is taken to be the product of its row's and its column's, which are positive.
  Tiling(ConstValues rows, ConstValues columns, std::size_t batch, bool symmetric, int ranks);

  std::size_t size() const { return tiles_of(row_bands_.size(), bands_.size()); }
  /// By distance from the diagonal, the furthest first, so that neighbours are equally much work.
  /// Empty beyond `size`.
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

/// Solves the pairs of a tile that have not converged yet.
class TileSolver {
 public:
  /// `values` are the tile's, as far as they are known.
  TileSolver(const io::Tile& tile, bool symmetric, Values values);

  std::size_t pairs_left() const { return left_.size(); }
  /// The measures that `solve` needs, in order. Those of the columns count from `first_column`.
  std::vector<std::size_t> needs(std::size_t first_column) const;
  /// Goes on until none is left, `seconds` have passed, or `options.stop` is set. The needed
  /// measures start at `first` in the share.
  void solve(const Space& space, const Share& share, std::size_t first, TransportOptions options,
             double seconds);
  /// Over the pairs solved here.
  const io::PairFigures& converged() const { return figures_[1]; }
  const io::PairFigures& unconverged() const { return figures_[0]; }

 private:
  void record(std::size_t at, const TransportResult& pair);

  io::Tile tile_;
  bool mirrored_;  ///< It lies on the diagonal of a symmetric matrix.
  Values values_;
  std::vector<std::size_t> left_;
  std::array<io::PairFigures, 2> figures_;
};

/// The tiles that a rank holds, which it solves one after another.
class TileQueue {
 public:
  /// The columns' measures count from `first_column`.
  explicit TileQueue(std::size_t first_column) : first_column_(first_column) {}

  void add(TileSolver solver);
  std::size_t pairs_left() const;
  /// These two are as for one tile. `changed` gets 1 for each tile that was worked on, and else 0.
  const std::vector<std::size_t>& needs() const { return needs_; }
  void solve(const Space& space, const Share& share, std::size_t first,
             const TransportOptions& options, double seconds, Values changed);
  void merge_into(io::PairFigures& converged, io::PairFigures& unconverged) const;

 private:
  std::size_t first_column_;
  std::vector<std::size_t> needs_;
  std::vector<std::pair<TileSolver, std::size_t>> solvers_;  ///< With where its needs begin.
};

}  // namespace wbary::jobs
