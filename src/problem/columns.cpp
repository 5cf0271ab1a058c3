#include "problem/columns.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <fnmatch.h>

#include <algorithm>
#include <numeric>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary {

std::vector<std::size_t> ColumnChoice::all() const {
  std::vector<std::size_t> columns = coordinates;
  if (mass) columns.push_back(*mass);
  columns.insert(columns.end(), groups.begin(), groups.end());
  return columns;
}

ColumnChoice ColumnChoice::compacted() const {
  ColumnChoice choice = *this;
  std::iota(choice.coordinates.begin(), choice.coordinates.end(), std::size_t{0});
  if (mass) choice.mass = coordinates.size();
  std::iota(choice.groups.begin(), choice.groups.end(), coordinates.size() + (mass ? 1 : 0));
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

bool is_position(const std::string& wanted) {
  return !wanted.empty() && std::ranges::all_of(split(wanted, ':'), [](std::string_view end) {
    return end.empty() || parse_integer(end);
  });
}

bool mentions(const std::string& wanted, const std::string& heading) {
  const std::string name = lower_case(heading);
  return !name.empty() &&
         (lower_case(wanted) == name ||
          std::ranges::count(split(lower_case(wanted), ':'), name) > 0 ||
          (!parse_real(heading) && fnmatch(wanted.c_str(), heading.c_str(), FNM_CASEFOLD) == 0));
}

std::vector<std::size_t> Columns::find_all(const std::string& wanted) const {
  const std::vector<std::string_view> ends = split(wanted, ':');
  std::vector<std::size_t> found;
  if (std::ranges::count(headings, lower_case(wanted), lower_case) > 0)
    return {find(wanted, "columns")};
  if (ends.size() == 2) {
    const std::string last(ends[1]);
    const std::size_t first =
        ends[0].empty() ? first_numbered : find(std::string(ends[0]), "columns");
    // As with ‹select›, a number at the end is excluded.
    const std::int64_t number = parse_integer(last).value_or(0);
    const std::size_t end = last.empty() ? count
                            : number > 0 ? find(std::to_string(number - 1), "columns") + 1
                                         : find(last, "columns") + (last == "0" ? 0 : 1);
    if (end <= first) refuse("{}: ‹columns› {} is a range of no columns", name, wanted);
    for (std::size_t column = first; column < end; ++column) found.push_back(column);
    return found;
  }
  for (std::size_t column = 0; column < headings.size(); ++column) {
    if (fnmatch(wanted.c_str(), headings[column].c_str(), FNM_CASEFOLD) == 0)
      found.push_back(column);
  }
  return found.empty() ? std::vector{find(wanted, "columns")} : found;
}

ColumnChoice Columns::choose(const ColumnNames& wanted) const {
  ColumnChoice choice;
  if (!wanted.mass.empty()) choice.mass = find(wanted.mass, "mass-column");
  // A heading may have a comma in it.
  const auto whole = std::ranges::find(headings, fmt::format("{}", fmt::join(wanted.groups, ", ")));
  for (const std::string& each :
       wanted.groups.size() > 1 && whole != headings.end() ? std::vector{*whole} : wanted.groups)
    choice.groups.push_back(find(each, "group-by"));
  const auto has_role = [&](std::size_t column) {
    return column == choice.mass || std::ranges::count(choice.groups, column) > 0;
  };
  std::vector<bool> is_taken(count);
  for (const std::string& each : wanted.coordinates) {
    const std::vector<std::size_t> columns = find_all(each);
    for (const std::size_t column : columns) {
      if (columns.size() > 1 && has_role(column)) continue;
      if (is_taken[column])
        refuse("{}: ‹columns› names column {} twice", name, column - first_numbered);
      is_taken[column] = true;
      choice.coordinates.push_back(column);
    }
  }
  for (std::size_t column = 0; column < count && wanted.coordinates.empty(); ++column) {
    // Names that end in two underscores are a sampler's diagnostics.
    const bool is_data = !(column < headings.size() && headings[column].ends_with("__")) &&
                         !(column < are_labels.size() && are_labels[column]);
    if (!has_role(column) && is_data) choice.coordinates.push_back(column);
  }
  if (choice.coordinates.empty()) refuse("{}: it has no column of coordinates", name);
  return choice;
}

}  // namespace wbary
