// Which groups `align` has, and which of a fit's groups they are.
#pragma once

#include "io/results/alignment_file.h"
#include "jobs/inputs.h"
#include "problem/space/space.h"

namespace wbary::jobs {

/// Of all groups. Collective.
std::vector<io::GroupMarks> marks_of_groups(const Job& job, const MeasureSource& measures,
                                            const Share& share, const RankLayout& rank_layout);

struct Recognition {
  std::optional<std::size_t> group;
  bool has_namesake = false;  ///< It is unknown, although another file of its name is known.
};

/// A value or a label is known as such. A file or an array is known by its path or its rows.
class KnownGroups {
 public:
  /// It refers to them.
  explicit KnownGroups(const std::vector<io::GroupMarks>& known);
  /// `labels` are the other names that the group goes by.
  Recognition find(const io::GroupMarks& marks, std::vector<std::string> labels) const;

 private:
  const std::vector<io::GroupMarks>& known_;
  std::map<std::string, std::size_t> by_key_, by_source_;
  std::map<double, std::size_t> by_digest_;
};

}  // namespace wbary::jobs
