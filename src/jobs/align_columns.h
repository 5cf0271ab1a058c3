// What `align` needs to know of each column, over all groups.
#pragma once

#include "io/results/alignment_file.h"

namespace wbary::jobs {

class ColumnSurvey {
 public:
  /// The clouds are in the inputs' units. Collective.
  ColumnSurvey(std::span<const Measure> groups, std::size_t dimension, const Communicator& comm);

  /// Refuses a column that looks like an identifier or an outcome. `input` is for the message.
  void require_measurements(const std::vector<std::string>& names, const std::string& input) const;
  /// From 0 up, or from 0 to 1, for a column that lies there.
  std::vector<io::ColumnRange> ranges() const;

 private:
  std::vector<double> minus_lowest_, highest_;
  std::vector<double> has_inner_, has_fractions_;
  std::vector<double> counts_, sums_;  ///< The sums are of each value's distance from the lowest.
};

/// Brings back each aligned value that has left its range, unless the row's own lay outside too.
void keep_within(std::span<const io::ColumnRange> ranges, const Points& own, ConstValues spreads,
                 Points& aligned);

}  // namespace wbary::jobs
