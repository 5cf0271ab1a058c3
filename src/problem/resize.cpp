#include "problem/resize.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "problem/affine.h"

namespace wbary {
namespace {

/// In units that make both cells whole: an old cell is `after` long, and a new one `before`.
std::vector<double> along(ConstValues mass, const Shape& shape, std::size_t axis,
                          std::size_t after) {
  const std::size_t before = shape[axis];
  const std::size_t inner =
      size_of({shape.begin() + static_cast<std::ptrdiff_t>(axis) + 1, shape.end()});
  const std::size_t outer = mass.size() / before / inner;
  std::vector<double> out(outer * after * inner, kGap);  // It stays one unless a value is added.
  for (std::size_t line = 0; line < outer; ++line) {
    for (std::size_t at = 0; at < before * after;) {
      const std::size_t from = at / after;
      const std::size_t to = at / before;
      const std::size_t next = std::min((from + 1) * after, (to + 1) * before);
      const double share = static_cast<double>(next - at) / static_cast<double>(after);
      for (std::size_t k = 0; k < inner; ++k)
        out[(line * after + to) * inner + k] += share * mass[(line * before + from) * inner + k];
      at = next;
    }
  }
  return out;
}

/// Each new cell's centre, between those of the old cells.
void resample(Dimension& dimension, std::size_t after) {
  const std::vector<double> before = std::exchange(dimension.ticks, {});
  dimension.labels.clear();
  for (std::size_t k = 0; k < after && before.size() > 1; ++k) {
    const double place = (static_cast<double>(k) + 0.5) * static_cast<double>(before.size()) /
                             static_cast<double>(after) -
                         0.5;
    const std::size_t left =
        std::min(static_cast<std::size_t>(std::max(place, 0.0)), before.size() - 2);
    dimension.ticks.push_back(
        std::lerp(before[left], before[left + 1], place - static_cast<double>(left)));
  }
}

}  // namespace

void resize(Measure& measure, const Shape& shape, bool colour) {
  if (measure.shape.size() != shape.size() + (colour ? 1 : 0)) {
    refuse("{}: it has shape {}, so ‹resize› needs {} lengths", measure.name,
           to_text(measure.shape), measure.shape.size() - (colour ? 1 : 0));
  }
  double most = colour ? 3 : 1;
  for (std::size_t axis = 0; axis < shape.size(); ++axis)
    most *= static_cast<double>(std::max(shape[axis], measure.shape[axis]));
  require_memory(16 * most, fmt::format("{}: resizing it to {}", measure.name, to_text(shape)),
                 "lower ‹resize›");
  std::optional<Affine> affine = affine_of(measure.orientation);
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (shape[axis] == measure.shape[axis]) continue;
    const double ratio =
        static_cast<double>(measure.shape[axis]) / static_cast<double>(shape[axis]);
    measure.mass = along(measure.mass, measure.shape, axis, shape[axis]);
    measure.shape[axis] = shape[axis];
    if (measure.dimensions) {
      Dimensions dimensions = *measure.dimensions;
      if (dimensions[axis].ticks.size() > 1 && direction_of(dimensions[axis].ticks) == 0)
        refuse("{}: ‹resize› needs coordinates that run one way; unlike axes need none",
               measure.name);
      resample(dimensions[axis], shape[axis]);
      measure.dimensions = shared(std::move(dimensions));
    }
    measure.density /= ratio;
    if (axis < measure.cell_sizes.size()) measure.cell_sizes[axis] *= ratio;
    if (!affine || axis > 2) continue;
    for (std::size_t k = 0; k < 3; ++k) {
      affine->columns[3][k] += affine->columns[axis][k] * (ratio - 1) / 2;
      affine->columns[axis][k] *= ratio;
    }
    affine->store(measure.orientation);
  }
}

}  // namespace wbary
