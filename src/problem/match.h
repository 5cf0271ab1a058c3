// The one place where measures are matched with one another, by their orientation, the names of
// their axes, and the coordinates or labels along those.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "problem/measure.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// For each place of a new order, the place in the old one.
using Positions = std::vector<std::size_t>;
inline constexpr std::size_t kAbsent = SIZE_MAX;

/// Where each of `wanted` stands among `names`, or kAbsent. Nothing if either repeats a name.
std::optional<Positions> positions_of(const std::vector<std::string>& wanted,
                                      const std::vector<std::string>& names);
bool is_identity(const Positions& positions);
/// Reorders one axis of row-major values. An absent entry is 0.
std::vector<double> gathered(ConstValues values, const Shape& shape, std::size_t axis,
                             const Positions& positions);
/// "its axis 'lat'", or "its axis 0".
std::string axis_in_words(const Dimension& dimension, std::size_t axis);

/// Refuses inputs that only their positions could match. `why` names both of them.
[[noreturn]] void refuse_unmatched(const std::string& why);

/// Gives a measure the names and the place of `first`, if it has that one's shape.
void take_labels_of(const Measure& first, Measure& measure);

/// Refuses a volume or a raster that does not lie where the reference does. Its axes must have been
/// turned. If they were `resized`, their cells need only overlap.
void require_same_place(const Measure& reference, const Measure& measure, bool resized);

/// Brings measures to the layout of a reference, to which it refers.
class Matcher {
 public:
  /// It adds to `notes` what it did. If the measures were `resized`, their cells need only overlap.
  Matcher(const Measure& reference, bool resized, std::vector<std::string>& notes)
      : reference_(reference), resized_(resized), notes_(notes) {}

  /// Whether `match` would move any of its values, which need not have been read.
  bool moves(const Measure& measure);
  /// Refuses other names and other places. A vector whose coordinates are not the reference's is
  /// left as it is.
  void match(Measure& measure);

 private:
  struct Plan {
    SharedDimensions before, after;
    Shape order;                       ///< Of the axes; empty to keep it.
    std::vector<Positions> positions;  ///< For each axis after that; empty to keep its order.
  };

  const Plan& plan_for(const Measure& measure);
  Shape pair_axes(const Measure& measure) const;
  /// Nothing if the entries cannot be matched.
  std::optional<Positions> match_axis(const Measure& measure, std::size_t axis,
                                      std::size_t reference_axis);
  std::optional<Positions> match_ticks(const Dimension& own, const Dimension& wanted) const;

  const Measure& reference_;
  bool resized_;
  std::vector<std::string>& notes_;
  Plan last_;
};

/// The same measure without its values, and with each axis's coordinates running one way.
Measure in_order_of_ticks(const Measure& measure);

/// All but its values. Collective.
void broadcast_layout(Measure& measure, int root, const Communicator& comm);
void broadcast_dimensions(SharedDimensions& dimensions, int root, const Communicator& comm);

}  // namespace wbary
