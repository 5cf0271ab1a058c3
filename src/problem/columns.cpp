#include "problem/columns.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary {

std::vector<std::size_t> ColumnChoice::all() const {
  std::vector<std::size_t> columns = coordinates;
  if (mass) columns.push_back(*mass);
  if (group) columns.push_back(*group);
  return columns;
}

ColumnChoice ColumnChoice::compacted() const {
  ColumnChoice choice = *this;
  std::iota(choice.coordinates.begin(), choice.coordinates.end(), std::size_t{0});
  if (mass) choice.mass = coordinates.size();
  if (group) choice.group = coordinates.size() + (mass ? 1 : 0);
  return choice;
}

std::size_t Columns::find(const std::string& wanted, std::string_view setting) const {
  auto named = std::ranges::find(headings, wanted);
  if (named == headings.end()) named = std::ranges::find(headings, lower_case(wanted), lower_case);
  if (named != headings.end() && std::ranges::count(headings, *named) > 1)
    refuse("{}: several columns are headed {}; give ‹{}› the number of one, counted from 0", name,
           excerpt(*named), setting);
  if (named != headings.end()) return static_cast<std::size_t>(named - headings.begin());
  const std::int64_t index = parse_integer(wanted).value_or(-1);
  if (index < 0 || static_cast<std::size_t>(index) + first_numbered >= count) {
    refuse("{}: ‹{}› {} is none of its {} columns, which are counted from 0{}{}", name, setting,
           wanted, count - first_numbered, headings.empty() ? "" : " and named ",
           fmt::join(headings, ", "));
  }
  return static_cast<std::size_t>(index) + first_numbered;
}

ColumnChoice Columns::choose(const ColumnNames& wanted) const {
  ColumnChoice choice;
  if (!wanted.mass.empty()) choice.mass = find(wanted.mass, "mass-column");
  if (!wanted.group.empty()) choice.group = find(wanted.group, "group-by");
  for (const std::string& each : wanted.coordinates) {
    const std::size_t column = find(each, "columns");
    if (std::ranges::count(choice.coordinates, column) > 0)
      refuse("{}: ‹columns› names column {} twice", name, column - first_numbered);
    choice.coordinates.push_back(column);
  }
  for (std::size_t column = 0; column < count && wanted.coordinates.empty(); ++column) {
    // Names that end in two underscores are a sampler's diagnostics.
    const bool is_data = !(column < headings.size() && headings[column].ends_with("__")) &&
                         !(column < are_labels.size() && are_labels[column]);
    if (column != choice.mass && column != choice.group && is_data)
      choice.coordinates.push_back(column);
  }
  if (choice.coordinates.empty()) refuse("{}: it has no column of coordinates", name);
  return choice;
}

}  // namespace wbary
