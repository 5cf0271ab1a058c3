// Which columns of a table of points hold what.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace wbary {

/// Each is a name, or a number from 0.
struct ColumnNames {
  std::vector<std::string> coordinates;  ///< By default all that are data.
  std::string mass;
  std::string group;

  /// Whether they leave the other columns free to hold anything.
  bool are_given() const { return !coordinates.empty() || !group.empty(); }
};

struct ColumnChoice {
  std::vector<std::size_t> coordinates;
  std::optional<std::size_t> mass, group;

  /// The coordinates, and then any mass and any group.
  std::vector<std::size_t> all() const;
  /// The same choice in a table of just those.
  ColumnChoice compacted() const;
};

/// The columns of the table `name`.
struct Columns {
  const std::string& name;
  std::size_t count;
  const std::vector<std::string>& headings;  ///< One for each, or none.
  std::vector<bool> are_labels{};            ///< Those that are no coordinates unless named.
  std::size_t first_numbered = 0;            ///< The one that the user knows as column 0.

  /// The one of this name, in any case, or of this number. `setting` is for the refusal.
  std::size_t find(const std::string& wanted, std::string_view setting) const;
  ColumnChoice choose(const ColumnNames& wanted) const;
};

}  // namespace wbary
