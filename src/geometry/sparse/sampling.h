// Coarser versions of any set of points that have a cost between them. Level 0 is all of them. Each
// later level is a sample of the last, whose members are four times as dear to move between.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "geometry/search.h"

namespace wbary {

class Sampling {
 public:
  /// The atoms of `own` are its points, and `step` is the cost between neighbours. It refers to no
  /// argument.
  Sampling(GeometryPtr own, double step, int threads);
  /// For a rank that has no points: it knows only how many each level has.
  explicit Sampling(const std::vector<double>& sizes);

  /// Null if the points are too few, or lie in too many dimensions, for a sample to stand for them.
  static std::shared_ptr<const Sampling> of(const GeometryPtr& geometry, double step, int threads);

  std::size_t levels() const { return levels_.size(); }
  /// The last level that is worth solving on.
  int coarsest() const;
  std::size_t size(std::size_t level) const { return levels_[level].size; }
  /// The least cost between two members.
  double separation(std::size_t level) const;
  /// The members of a level, as numbered on a finer one.
  Order members(std::size_t level, std::size_t finer = 0) const;
  /// Between the members.
  const GeometryPtr& own(std::size_t level) const { return levels_[level].own; }
  /// Each point's mass, moved to the member that stands for it.
  std::vector<double> gathered(std::size_t level, ConstValues mass) const;
  int threads() const { return threads_; }

 private:
  struct Level {
    std::size_t size = 0;
    GeometryPtr own;
    Order members;  ///< On the level before.
    Order parents;  ///< For each member of that level.
  };

  void add_level();

  double step_ = 0;
  int threads_ = 1;
  std::vector<Level> levels_;
};

/// For each atom, the points within `reach` of its cheapest, cheapest first, and at most `most`.
struct Neighbours {
  Neighbours(const Geometry& geometry, double reach, std::size_t most, int threads);

  struct Entry {
    float excess;  ///< Over the cheapest cost, as a share of the reach.
    std::uint32_t point;
  };
  std::span<const Entry> of(std::size_t atom) const {
    return std::span(entries).subspan(starts[atom], starts[atom + 1] - starts[atom]);
  }

  std::vector<Entry> entries;
  std::vector<std::size_t> starts;
};

}  // namespace wbary
