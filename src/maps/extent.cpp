#include "maps/extent.h"

#include <algorithm>
#include <utility>

#include "geometry/sites.h"

namespace wbary {

std::vector<double> extent_of(const Points& rows) {
  const Extent box(rows);
  std::vector<double> extent;
  for (std::size_t axis = 0; axis < rows.dimension; ++axis)
    extent.insert(extent.end(), {box.lowest[axis], box.highest[axis]});
  return extent;
}

Reach::Reach(ConstValues extents, std::size_t dimension) : extents_(extents), widest_(dimension) {
  for (std::size_t k = 0; k < extents.size() / 2; ++k)
    widest_[k % dimension] = std::max(widest_[k % dimension], extents[2 * k + 1] - extents[2 * k]);
}

ConstValues Reach::extent(std::size_t group) const {
  return extents_.empty() ? extents_
                          : extents_.subspan(2 * group * widest_.size(), 2 * widest_.size());
}

std::vector<double> Reach::draw_in(std::size_t group, Points& rows) const {
  constexpr double kMuchNarrower = 30;
  const ConstValues own = extent(group);
  std::vector<double> taken;
  for (std::size_t axis = 0; axis < own.size() / 2; ++axis) {
    const double width = own[2 * axis + 1] - own[2 * axis];
    if (!(width >= 0 && kMuchNarrower * width < widest_[axis])) continue;
    taken.resize(rows.coordinates.size());
    for (std::size_t k = axis; k < taken.size(); k += rows.dimension) {
      const double near =
          std::clamp(rows.coordinates[k], own[2 * axis] - width / 2, own[2 * axis + 1] + width / 2);
      taken[k] = std::exchange(rows.coordinates[k], near) - near;
    }
  }
  return taken;
}

}  // namespace wbary
