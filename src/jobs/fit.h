// The earlier result that ‹using› names, and what `align` and `kmeans` share besides.
#pragma once

#include "jobs/job.h"

namespace wbary::jobs {

class Fit {
 public:
  /// Every rank opens it. The request takes the fit's columns, unless it names its own. Collective.
  explicit Fit(Job& job);

  const io::Store& store() const { return file_ ? *file_ : *held_; }
  const std::string& name() const { return name_; }
  /// What each coordinate was divided by; empty if none was.
  std::vector<double> spreads() const;
  /// For each of the fit's coordinates, which of these it is. Refuses others.
  std::vector<std::size_t> match_columns(const std::vector<std::string>& names) const;

 private:
  std::string name_;
  bool by_position_;
  std::optional<io::h5::File> file_;
  const io::Store* held_ = nullptr;
};

/// Prints the table of the finished result. Collective.
void say_summary(Job& job);

}  // namespace wbary::jobs
