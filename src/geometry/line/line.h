// Measures on a line, where the optimal plans match quantiles.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "geometry/cost.h"
#include "geometry/line/ladder.h"

namespace wbary {

/// A line of more points than this is solved by its quantiles, or from them.
inline constexpr std::size_t kLongLine = 512;

/// Levels of cumulative mass are whole numbers up to this one, which stands for 1.
inline constexpr double kTopLevel = 0x1p53;
/// Levels this close differ only by the rounding of the masses.
inline constexpr double kSameLevel = 8;

/// Places from left to right.
struct SortedPlaces {
  explicit SortedPlaces(ConstValues unsorted);
  std::size_t size() const { return places.size(); }

  std::vector<double> places;
  std::vector<std::uint32_t> order;  ///< Where each stood before.
};

/// The sites of a geometry, if they lie on a line that does not wrap around.
std::optional<Sites> sites_on_line(const Geometry& geometry);

/// Atoms, each with a cell over which its mass may be spread.
struct LineAtoms : SortedPlaces {
  /// Cells reach halfway to the next atom, unless the atoms are a list of peaks or samples. They
  /// are then as wide as the mean step between the `points`.
  LineAtoms(ConstValues atoms, const SortedPlaces& points);

  std::vector<double> lefts, rights;
};

class QuantileFunction {
 public:
  QuantileFunction() = default;
  /// `mass` sums to 1, and is in the atoms' first order.
  QuantileFunction(std::shared_ptr<const LineAtoms> atoms, ConstValues mass);

  const LineAtoms& atoms() const { return *atoms_; }
  /// Atom i holds the levels from entry i up to entry i + 1.
  const std::vector<double>& levels() const { return levels_; }

  /// The atom that holds a level below the top one. The search begins at `near`.
  std::size_t atom_at(double level, std::size_t near) const {
    const double* ends = levels_.data() + 1;
    while (levels_[near] > level) --near;
    while (near + 8 < atoms_->size() && ends[near + 7] <= level) near += 8;
    while (ends[near] <= level) ++near;
    return near;
  }
  /// Where that level lies, if the atom's mass is spread evenly over its cell.
  double spread_place(double level, std::size_t atom) const {
    const double share = (level - levels_[atom]) / (levels_[atom + 1] - levels_[atom]);
    return atoms_->lefts[atom] + share * (atoms_->rights[atom] - atoms_->lefts[atom]);
  }

  /// Of the plan that keeps the order, onto `places` that hold the levels between `others`.
  double cost_to(ConstValues places, ConstValues others, bool squared) const;
  /// The same in a time that hardly grows with their number.
  double squared_cost_to(const Ladder& others) const;

 private:
  std::shared_ptr<const LineAtoms> atoms_;
  std::vector<double> levels_;
};

/// A barycenter's points, and this rank's measures.
struct LineProblem {
  SortedPlaces points;
  bool squared = true;             ///< Otherwise the cost is the plain distance.
  double lowest = 0, highest = 0;  ///< No point, or cell of any rank's atoms, lies outside.
  std::vector<QuantileFunction> measures{};
};

}  // namespace wbary
