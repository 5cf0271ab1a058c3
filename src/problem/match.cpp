#include "problem/match.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "base/refuse.h"
#include "base/text.h"
#include "network/root.h"
#include "problem/affine.h"

namespace wbary {
namespace {

Positions sorting_order(const std::vector<double>& ticks) {
  Positions order(ticks.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::stable_sort(order, {}, [&](std::size_t k) { return ticks[k]; });
  return order;
}

/// An axis of one entry says nothing of the layout, unless it is the only one.
Shape long_axes(const Shape& shape) {
  Shape axes;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (shape[axis] > 1 || shape.size() == 1) axes.push_back(axis);
  }
  return axes;
}

bool is_whole(const std::optional<Positions>& positions, std::size_t length) {
  return positions && positions->size() == length && std::ranges::count(*positions, kAbsent) == 0;
}

std::string describe_ticks(const Dimension& dimension) {
  const auto [lowest, highest] = std::ranges::minmax(dimension.ticks);
  return fmt::format("{} from {:.6g} to {:.6g}{}{}", counted(dimension.ticks.size(), "value"),
                     lowest, highest, dimension.units.empty() ? "" : " ", dimension.units);
}

}  // namespace

std::optional<Positions> positions_of(const std::vector<std::string>& wanted,
                                      const std::vector<std::string>& names) {
  std::unordered_map<std::string, std::size_t> places;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (!places.try_emplace(key_of(wanted[k]), k).second) return std::nullopt;
  }
  Positions positions(wanted.size(), kAbsent);
  for (std::size_t k = 0; k < names.size(); ++k) {
    const auto found = places.find(key_of(names[k]));
    if (found == places.end()) continue;
    if (positions[found->second] != kAbsent) return std::nullopt;
    positions[found->second] = k;
  }
  return positions;
}

bool is_identity(const Positions& positions) {
  for (std::size_t k = 0; k < positions.size(); ++k) {
    if (positions[k] != k) return false;
  }
  return true;
}

std::vector<double> gathered(ConstValues values, const Shape& shape, std::size_t axis,
                             const Positions& positions) {
  const std::size_t inner =
      size_of({shape.begin() + static_cast<std::ptrdiff_t>(axis) + 1, shape.end()});
  const std::size_t outer = values.size() / inner / shape[axis];
  std::vector<double> out(outer * positions.size() * inner);
  for (std::size_t line = 0; line < outer; ++line) {
    for (std::size_t k = 0; k < positions.size(); ++k) {
      if (positions[k] != kAbsent)
        std::copy_n(&values[(line * shape[axis] + positions[k]) * inner], inner,
                    &out[(line * positions.size() + k) * inner]);
    }
  }
  return out;
}

std::string axis_in_words(const Dimension& dimension, std::size_t axis) {
  return "its axis " + (dimension.name.empty() ? std::to_string(axis) : excerpt(dimension.name));
}

void refuse_unmatched(const std::string& why) {
  refuse("{}; if they are in the same order all the same, add ‹by-position›", why);
}

void take_labels_of(const Measure& first, Measure& measure) {
  if (measure.points.dimension == first.points.dimension) measure.headings = first.headings;
  if (measure.shape != first.shape) return;
  measure.dimensions = first.dimensions;
  measure.orientation = first.orientation;
  measure.cell_sizes = first.cell_sizes;
}

void require_same_place(const Measure& reference, const Measure& measure, bool resized) {
  const std::optional<Affine> own = affine_of(measure.orientation);
  const std::optional<Affine> model = affine_of(reference.orientation);
  if (!own || !model || measure.shape != reference.shape) return;
  const std::optional<Projection> map = Projection::of(measure.orientation);
  const std::optional<Projection> model_map = Projection::of(reference.orientation);
  const double apart = own->distance_to(*model, measure.shape);
  const double step = std::min({model->step(0), model->step(1), model->step(2)});
  const bool other_map = map && model_map && map->contradicts(*model_map);
  // Headers round their figures to single precision.
  if (!other_map && apart <= (resized ? 0.5 : 0.02) * step) return;
  refuse(
      "{} does not lie where {} does: {}; resample one onto the other's grid, as {} does, or match "
      "their cells with ‹by-position›",
      measure.name, reference.name,
      other_map ? "it has another projection"
                : fmt::format("their cells are up to {:.4g} apart, and {:.4g} wide", apart, step),
      map ? "gdalwarp" : "nilearn's resample_to_img");
}

std::optional<Positions> Matcher::match_ticks(const Dimension& own, const Dimension& wanted) const {
  if (own.ticks.size() != wanted.ticks.size()) return std::nullopt;
  const auto [lowest, highest] = std::ranges::minmax(wanted.ticks);
  // A vector with other coordinates can still be solved as it is, so it gets no slack.
  const double slack =
      (highest - lowest) * (reference_.shape.size() == 1
                                ? 1e-9
                                : (resized_ ? 0.5 : 0.01) / static_cast<double>(own.ticks.size()));
  std::vector<double> ticks = own.ticks;
  if (plain_name(own.name) == "lon" && reference_.shape.size() > 1 && highest - lowest < 360) {
    for (double& tick : ticks) tick -= 360 * std::floor((tick - lowest + slack) / 360);
  }
  const Positions from = sorting_order(ticks);
  const Positions to = sorting_order(wanted.ticks);
  Positions positions(from.size());
  for (std::size_t k = 0; k < from.size(); ++k) {
    const double a = ticks[from[k]];
    const double b = wanted.ticks[to[k]];
    const bool rounded = std::max(std::abs(a), std::abs(b)) < 1e38 &&
                         (a == static_cast<float>(b) || b == static_cast<float>(a));
    if (!(std::abs(a - b) <= slack || rounded)) return std::nullopt;
    positions[to[k]] = from[k];
  }
  return positions;
}

Shape Matcher::pair_axes(const Measure& measure) const {
  const Shape wanted = long_axes(reference_.shape);
  Shape axes = long_axes(measure.shape);
  if (axes.size() != wanted.size() || axes.size() > 4) return {};
  if (axes.size() == 1) return axes;
  const auto likeness = [&](const Dimension& a, const Dimension& b) {
    const bool same_name = !a.name.empty() && plain_name(a.name) == plain_name(b.name);
    const std::vector<std::string> names = a.names();
    const bool same_entries =
        !names.empty() && is_whole(positions_of(b.names(), names), names.size());
    return (same_name ? 8 : 0) + (same_entries ? 1 : 0);
  };
  Shape best;
  int most = -1;
  do {
    int score = 0;
    for (std::size_t k = 0; k < axes.size(); ++k)
      score += likeness(measure.along(axes[k]), reference_.along(wanted[k]));
    if (score > most) most = score, best = axes;
  } while (std::ranges::next_permutation(axes).found);
  return best;
}

std::optional<Positions> Matcher::match_axis(const Measure& measure, std::size_t axis,
                                             std::size_t reference_axis) {
  const Dimension& own = measure.along(axis);
  const Dimension& wanted = reference_.along(reference_axis);
  const std::size_t length = measure.shape[axis];
  const auto unmatched = [&](const std::string& cause) {
    refuse_unmatched(fmt::format("{} cannot be matched with {}: {} {}", measure.name,
                                 reference_.name, axis_in_words(own, axis), cause));
  };
  if (!own.ticks.empty() && !wanted.ticks.empty()) {
    const bool same_units = own.units.empty() || wanted.units.empty() ||
                            plain_units(own.units) == plain_units(wanted.units);
    if (auto positions = same_units ? match_ticks(own, wanted) : std::nullopt) return positions;
    if (measure.shape.size() == 1 && same_units) return std::nullopt;
    unmatched(
        fmt::format("has {}, and the other's has {}", describe_ticks(own), describe_ticks(wanted)));
  }
  const std::vector<std::string> names = own.names();
  const std::vector<std::string> wanted_names = wanted.names();
  if (names.empty() || wanted_names.empty() || names == wanted_names) return Positions();
  std::optional<Positions> positions = positions_of(wanted_names, names);
  if (is_whole(positions, length)) return positions;
  if (only_count(names) || only_count(wanted_names)) return Positions();
  if (!positions) unmatched("has other names than the other's, and one of them repeats a name");
  const auto lacking = std::ranges::find(*positions, kAbsent);
  unmatched(
      lacking != positions->end()
          ? "has no " + excerpt(wanted_names[lacking - positions->begin()])
          : fmt::format("has {} names, and the other's has only {}", length, wanted_names.size()));
  return positions;
}

const Matcher::Plan& Matcher::plan_for(const Measure& measure) {
  if (measure.dimensions == last_.before) return last_;
  last_ = {measure.dimensions, measure.dimensions};
  if (!measure.dimensions || measure.dimensions == reference_.dimensions) return last_;
  if (!reference_.dimensions) {
    if (measure.shape.size() > 1 && !measure.along(0).ticks.empty())
      notes_.push_back(fmt::format("{}: it goes by position, since {} has no coordinates",
                                   measure.name, reference_.name));
    return last_;
  }
  const Shape wanted = long_axes(reference_.shape);
  Shape order = pair_axes(measure);
  if (order.empty()) return last_;
  const bool swapped = !std::ranges::is_sorted(order);
  std::vector<Positions> positions;
  bool reordered = false;
  for (std::size_t k = 0; k < order.size(); ++k) {
    const Dimension& own = measure.along(order[k]);
    const Dimension& other = reference_.along(wanted[k]);
    std::optional<Positions> found = match_axis(measure, order[k], wanted[k]);
    if (!found) return last_;
    if (order.size() > 1 && found->empty() && !own.name.empty() && !other.name.empty() &&
        plain_name(own.name) != plain_name(other.name) &&
        (swapped || own.names().empty() || own.names() != other.names()))
      refuse_unmatched(
          fmt::format("{} cannot be matched with {}: it has the axis {}, where the other has {}",
                      measure.name, reference_.name, excerpt(own.name), excerpt(other.name)));
    if (measure.shape[order[k]] != reference_.shape[wanted[k]]) return last_;
    reordered = reordered || !is_identity(*found);
    positions.push_back(is_identity(*found) ? Positions() : std::move(*found));
  }
  if (measure.shape.size() > 1 || measure.ticks().empty() || !reference_.ticks().empty())
    last_.after = reference_.dimensions;
  if (!swapped && !reordered && measure.shape == reference_.shape) return last_;
  if (measure.name != reference_.name)
    notes_.push_back(
        fmt::format("{}: its bins were put in the order of {}", measure.name, reference_.name));
  last_.order = std::move(order);
  last_.positions = std::move(positions);
  return last_;
}

bool Matcher::moves(const Measure& measure) {
  return needs_turning(reference_.orientation, measure) || !plan_for(measure).order.empty();
}

void Matcher::match(Measure& measure) {
  turn_to(reference_.orientation, measure);
  require_same_place(reference_, measure, resized_);
  const Plan& plan = plan_for(measure);
  measure.dimensions = plan.after;
  if (plan.order.empty()) return;
  Shape order = plan.order;
  for (std::size_t axis = 0; axis < measure.shape.size(); ++axis) {
    if (std::ranges::count(order, axis) == 0) order.push_back(axis);
  }
  measure.mass = rearranged(measure.mass, measure.shape, order);
  Shape shape;
  for (const std::size_t axis : order) shape.push_back(measure.shape[axis]);
  for (std::size_t k = 0; k < plan.positions.size(); ++k) {
    if (!plan.positions[k].empty())
      measure.mass = gathered(measure.mass, shape, k, plan.positions[k]);
  }
  if (measure.cell_sizes.size() == order.size())
    measure.cell_sizes = gathered(measure.cell_sizes, {order.size()}, 0, order);
  measure.shape = reference_.shape;
}

Measure in_order_of_ticks(const Measure& measure) {
  Measure layout = measure.layout();
  const auto is_unsorted = [](const Dimension& each) {
    return each.ticks.size() > 1 && direction_of(each.ticks) == 0;
  };
  if (!measure.dimensions || std::ranges::none_of(*measure.dimensions, is_unsorted)) return layout;
  Dimensions sorted = *measure.dimensions;
  for (Dimension& each : sorted) {
    if (!is_unsorted(each)) continue;
    std::ranges::sort(each.ticks);
    each.labels.clear();
  }
  layout.dimensions = shared(std::move(sorted));
  return layout;
}

void broadcast_dimensions(SharedDimensions& dimensions, int root, const Communicator& comm) {
  if (comm.size() == 1) return;
  const bool sends = comm.rank() == root;
  Dimensions all = sends && dimensions ? *dimensions : Dimensions();
  std::vector<std::size_t> count{all.size()};
  comm.broadcast(count, root);
  all.resize(count[0]);
  for (Dimension& each : all) {
    comm.broadcast(each.name, root);
    comm.broadcast(each.units, root);
    comm.broadcast(each.ticks, root);
    broadcast_strings(comm, each.labels, root);
  }
  if (!sends) dimensions = shared(std::move(all));
}

void broadcast_layout(Measure& measure, int root, const Communicator& comm) {
  if (comm.size() == 1) return;
  std::vector<std::size_t> dimension{measure.points.dimension};
  comm.broadcast(dimension, root);
  measure.points.dimension = dimension[0];
  comm.broadcast(measure.name, root);
  comm.broadcast(measure.shape, root);
  comm.broadcast(measure.cell_sizes, root);
  comm.broadcast(measure.orientation, root);
  broadcast_strings(comm, measure.headings, root);
  broadcast_dimensions(measure.dimensions, root, comm);
}

}  // namespace wbary
