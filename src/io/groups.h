// One long table as a cloud for each combination of the values in some of its columns.
#pragma once

#include <string>
#include <vector>

#include "problem/measure.h"

namespace wbary::io {

class Groups {
 public:
  /// The groups are numbered by their first rows.
  Groups(Array& table, MassRules rules);

  const std::vector<std::string>& names() const { return names_; }
  /// The table's rows that are in a group.
  const std::vector<std::size_t>& rows(std::size_t group) const { return rows_[group]; }
  std::size_t rows_without_group() const { return rows_without_group_; }
  /// Two that differ only in case or in a final full stop.
  std::optional<std::pair<std::string, std::string>> names_alike() const;
  Measure cloud(std::size_t group, std::string name) const;

 private:
  ArrayInfo info_;
  MassRules rules_;
  std::vector<double> values_;
  std::vector<std::string> names_;
  std::vector<std::vector<std::size_t>> rows_;
  std::size_t rows_without_group_ = 0;
};

}  // namespace wbary::io
