// Which columns of a table of points hold what.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace wbary {

/// Each is a name, or a number from 0. A coordinate may also be a range or a pattern.
struct ColumnNames {
  std::vector<std::string> coordinates;  ///< By default all that are data.
  std::string mass;
  std::vector<std::string> groups;  ///< Each combination of their values is a group.

  bool is_grouped() const { return !groups.empty(); }
  /// Whether they leave the other columns free to hold anything.
  bool are_given() const { return !coordinates.empty() || is_grouped(); }
};

struct ColumnChoice {
  std::vector<std::size_t> coordinates;
  std::optional<std::size_t> mass;
  std::vector<std::size_t> groups{};

  /// The coordinates, and then any mass and the groups.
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
  /// The same for a range or a pattern too.
  std::vector<std::size_t> find_all(const std::string& wanted) const;
  ColumnChoice choose(const ColumnNames& wanted) const;
};

/// Whether an item of `ColumnNames` is a number, or a range of numbers.
bool is_position(const std::string& wanted);
/// Whether it would choose a column of this heading, or begin a range there.
bool mentions(const std::string& wanted, const std::string& heading);

}  // namespace wbary
