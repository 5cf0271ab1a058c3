// The matrices of `distances`, which are filled a tile at a time.
#pragma once

#include <string>

#include "io/results/output.h"
#include "io/results/sealed.h"

namespace wbary::io {

/// The worst of each figure over some pairs.
struct PairFigures {
  Status status = Status::kConverged;
  double reg = 0;
  double marginal_error = 0;
  std::int64_t rounds = 0;
  double width = 0;  ///< Between the bounds.
  double solve_seconds = 0;
  double relative_width = 0;
  double divergence_gap = 0;  ///< See `divergence_gap` in problem/verdict.h.
};

/// The measures of the columns, unless they are those of the rows.
struct Against {
  std::vector<std::string> names, labels;
};

/// Pairs from the measures `rows` to the measures `columns`. Its values are four row-major sheets:
/// the costs, the lower bounds, 1 where the solve converged, and any Sinkhorn divergences.
struct Tile {
  static constexpr std::size_t kSheets = 4;
  Range rows, columns;

  std::size_t pairs() const { return rows.size() * columns.size(); }
  std::size_t values() const { return kSheets * pairs(); }
};

/// A tile's values before any of its pairs is solved.
void fill_unsolved(const Tile& tile, bool symmetric, Values values);

class DistancesFile {
 public:
  /// A pair that is never written reads as NaN, and as unconverged. If `symmetric`, each is written
  /// in both orders, and a measure is at 0 from itself. Divergences are stored if their reg is not
  /// 0.
  DistancesFile(Destination& destination, const Provenance& provenance, const Against& against,
                bool symmetric, double divergence_reg, int ranks);

  void read(const Tile& tile, Values out) const;
  void write(const Tile& tile, ConstValues values);
  /// `converged` is over the pairs that a resumed run will keep.
  void save(const std::string& path, const Identity& identity, const PairFigures& converged);
  PairFigures resume(const std::string& path, const Identity& identity);
  void finish(const PairFigures& figures);

 private:
  void put(std::size_t sheet, std::size_t first, ConstValues values);
  void flush();

  Output output_;
  Shape shape_;
  bool symmetric_;
  std::span<const char* const> sheets_;
  /// The sheets, if they are small enough. Writing a tile row by row would keep all ranks waiting.
  std::vector<std::vector<double>> held_;
};

/// Refuses matrices that the disk under `path` has no room for.
void require_room_for_distances(const std::string& path, const Shape& shape);

}  // namespace wbary::io
