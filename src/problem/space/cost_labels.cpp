#include "problem/space/cost_labels.h"

#include <algorithm>

#include "base/text.h"
#include "problem/match.h"

namespace wbary {
namespace {

using Names = std::vector<std::string>;

Names bin_names(const Measure& measure) {
  return measure.shape.size() == 1 ? measure.along(0).names() : Names();
}

/// The order in which an axis of the cost and the measures along it will be: the measure's own if
/// it has all the names, and else the cost's. Nothing if one of them has no names.
std::optional<Dimension> common_order(const ArrayInfo& cost, std::size_t axis,
                                      const Measure& measure) {
  const Dimension& along_cost = cost.along(axis);
  const Names own = bin_names(measure);
  const Names names = along_cost.names();
  const std::optional<Positions> found = positions_of(own, names);
  if (own.empty() || names.empty() || (!found && own == names)) return std::nullopt;
  const auto absent =
      found ? static_cast<std::size_t>(std::ranges::count(*found, kAbsent)) : own.size();
  const bool only_numbered = only_count(own) || only_count(names);
  if (only_numbered && (absent == own.size() || (absent > 0 && own.size() == names.size())))
    return std::nullopt;
  if (absent == own.size())
    refuse_unmatched(
        fmt::format("{} cannot be matched with the {} of {}: it has bins such as {}, and they have "
                    "names such as {}",
                    measure.name, axis == 0 ? "rows" : "columns", cost.name, excerpt(own[0]),
                    excerpt(names[0])));
  return absent == 0 && own.size() == names.size() ? measure.along(0) : along_cost;
}

/// A bin that the measure does not list is empty.
void spread_over(const SharedDimensions& order, const std::string& cost, std::string_view side,
                 Measure& measure) {
  const Names own = bin_names(measure);
  const Names names = (*order)[0].names();
  if (own.empty() || own == names) return;
  const std::optional<Positions> places = positions_of(own, names);
  const std::optional<Positions> positions = positions_of(names, own);
  if (!places || !positions)
    refuse("{} cannot be matched with the {} of {}: it names a bin twice", measure.name, side,
           cost);
  if (const auto lacking = std::ranges::find(*places, kAbsent); lacking != places->end())
    refuse("{} cannot be matched with the {} of {}, which have no {}", measure.name, side, cost,
           excerpt(own[lacking - places->begin()]));
  measure.mass = gathered(measure.mass, measure.shape, 0, *positions);
  measure.shape = {names.size()};
  measure.dimensions = order;
}

/// Then its rows and its columns are the same bins, in one order.
bool has_zero_diagonal(Array& cost) {
  const Shape& shape = cost.info().shape;
  if (shape[0] != shape[1]) return false;
  const std::vector<double> values = cost.read_all();
  for (std::size_t k = 0; k < shape[0]; ++k) {
    if (values[k * shape[0] + k] != 0) return false;
  }
  return true;
}

ArrayPtr reordered(ArrayPtr cost, const std::array<std::optional<Dimension>, 2>& orders) {
  ArrayInfo info = cost->info();
  std::vector<double> values;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const std::optional<Dimension>& order = orders[axis];
    if (!order) continue;
    const Positions positions =
        positions_of(order->names(), info.along(axis).names()).value_or(Positions());
    if (is_identity(positions)) continue;
    values = gathered(values.empty() ? cost->read_all() : values, info.shape, axis, positions);
    info.dimensions[axis] = *order;
  }
  return values.empty() ? std::move(cost) : array_in_memory(std::move(info), std::move(values));
}

}  // namespace

ArrayPtr match_with_cost(ArrayPtr cost, Task task, Measure& reference, std::span<Measure> measures,
                         std::vector<std::string>& notes) {
  const ArrayInfo& info = cost->info();
  // With a matrix for each measure, each has its own order.
  if (info.shape.size() != 2) return cost;
  const bool pair = task == Task::kTransport;
  // A matrix that names only its columns has its rows in that order too, if it is square.
  const bool lends = info.along(0).names().empty() && info.shape[0] == info.shape[1] &&
                     !info.along(1).names().empty();
  if (lends && reference.dimensions) {
    ArrayInfo both = info;
    both.dimensions[0] = both.dimensions[1];
    return match_with_cost(array_in_memory(std::move(both), cost->read_all()), task, reference,
                           measures, notes);
  }
  const std::optional<Dimension> rows = common_order(info, 0, reference);
  std::optional<Dimension> columns;
  if (rows) {
    const SharedDimensions order = shared({*rows});
    for (Measure& measure : pair ? measures.first(1) : measures)
      spread_over(order, info.name, "rows", measure);
    reference.dimensions = order;
    reference.shape = {info.shape[0]};
    const Names names = info.along(1).names();
    const std::optional<Positions> found = positions_of(rows->names(), names);
    if (found && found->size() == names.size() && std::ranges::count(*found, kAbsent) == 0)
      columns = rows;
  }
  if (const auto own = pair ? common_order(info, 1, measures[1]) : std::nullopt) {
    columns = own;
    spread_over(shared({*own}), info.name, "columns", measures[1]);
  } else if (!rows) {
    // A pair's bins may well be of two kinds.
    const bool says_where = pair && (measures[1].dimensions || !measures[1].orientation.empty());
    if (!pair || (says_where && has_zero_diagonal(*cost))) {
      Matcher matcher(reference, false, notes);
      for (Measure& measure : measures) matcher.match(measure);
    }
  }
  return reordered(std::move(cost), {rows, columns});
}

}  // namespace wbary
