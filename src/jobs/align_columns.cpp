#include "jobs/align_columns.h"

#include <cmath>

#include "base/logs.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/table/table_layout.h"

namespace wbary::jobs {

ColumnSurvey::ColumnSurvey(std::span<const Measure> groups, std::size_t dimension,
                           const Communicator& comm)
    : minus_lowest_(dimension, kLogZero),
      highest_(minus_lowest_),
      has_inner_(dimension),
      has_fractions_(dimension),
      counts_(dimension),
      sums_(dimension) {
  const auto for_each_value = [&](auto take) {
    for (const Measure& group : groups) {
      std::size_t axis = 0;
      for (const double x : group.points.coordinates) {
        if (!std::isnan(x)) take(axis, x);
        axis = axis + 1 == dimension ? 0 : axis + 1;
      }
    }
  };
  for_each_value([&](std::size_t axis, double x) {
    minus_lowest_[axis] = std::max(minus_lowest_[axis], -x);
    highest_[axis] = std::max(highest_[axis], x);
  });
  for (std::vector<double>* each : {&minus_lowest_, &highest_}) comm.max(*each);
  for_each_value([&](std::size_t axis, double x) {
    if (x > -minus_lowest_[axis] && x < highest_[axis]) has_inner_[axis] = 1;
    if (has_fractions_[axis] == 0 && x != std::floor(x)) has_fractions_[axis] = 1;
    ++counts_[axis];
    sums_[axis] += x + minus_lowest_[axis];
  });
  for (std::vector<double>* each : {&has_inner_, &has_fractions_, &counts_, &sums_})
    comm.sum(*each);
}

void ColumnSurvey::require_measurements(const std::vector<std::string>& names,
                                        const std::string& input) const {
  // In fewer rows, either could be chance.
  constexpr double kFewestRows = 8;
  for (std::size_t axis = 0; axis < names.size() && names.size() > 1; ++axis) {
    const std::string& name = names[axis];
    const double count = counts_[axis];
    const double range = highest_[axis] + minus_lowest_[axis];
    const bool counts_rows = count >= 2 * kFewestRows && has_fractions_[axis] == 0 &&
                             range == count - 1 && 2 * sums_[axis] == count * range;
    const char* doubt =
        counts_rows || (!name.empty() && io::names_an_index(name))   ? "looks like an identifier"
        : count >= kFewestRows && range > 0 && has_inner_[axis] == 0 ? "has just two values"
                                                                     : nullptr;
    if (doubt != nullptr)
      refuse(
          "{}: the column {} {}, and aligning would rewrite it; name the columns to align with "
          "‹columns›",
          input, excerpt(name), doubt);
  }
}

std::vector<io::ColumnRange> ColumnSurvey::ranges() const {
  std::vector<io::ColumnRange> all(highest_.size(), {-kInfinity, kInfinity});
  for (std::size_t axis = 0; axis < all.size(); ++axis) {
    if (minus_lowest_[axis] <= 0) all[axis] = {0, highest_[axis] <= 1 ? 1 : kInfinity};
  }
  return all;
}

void keep_within(std::span<const io::ColumnRange> ranges, const Points& own, ConstValues spreads,
                 Points& aligned) {
  for (std::size_t first = 0; first < aligned.coordinates.size(); first += aligned.dimension) {
    for (std::size_t axis = 0; axis < ranges.size(); ++axis) {
      const double was = own.coordinates[first + axis] * (spreads.empty() ? 1 : spreads[axis]);
      double& now = aligned.coordinates[first + axis];
      if (now < ranges[axis].lowest && was >= ranges[axis].lowest) now = ranges[axis].lowest;
      if (now > ranges[axis].highest && was <= ranges[axis].highest * (1 + 1e-15))
        now = ranges[axis].highest;
    }
  }
}

}  // namespace wbary::jobs
