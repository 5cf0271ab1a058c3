#include "io/groups.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "problem/match.h"

namespace wbary::io {

Groups::Groups(Array& table, MassRules rules) : info_(table.info()), rules_(std::move(rules)) {
  if (info_.shape.size() != 2 || info_.picture)
    refuse("{}: ‹group-by› needs a table, but it has shape {}", info_.name, to_text(info_.shape));
  const std::size_t width = info_.shape[1];
  if (!info_.chosen)
    info_.chosen = Columns{info_.name, width, info_.along(1).labels}.choose(rules_.columns);
  const ColumnChoice& choice = *info_.chosen;
  values_ = table.read_all();
  std::unordered_map<double, std::size_t> numbers;
  for (std::size_t row = 0; row < info_.shape[0]; ++row) {
    const double* cells = &values_[row * width];
    const double value = cells[choice.group.value_or(0)];
    for (const std::size_t column : rules_.missing_is_zero ? Shape() : choice.coordinates) {
      if (std::isnan(cells[column]))
        refuse("{}: row {} has a gap; ‹missing› zero leaves out the rows that have one", info_.name,
               row);
    }
    if (std::isnan(value)) {
      if (!rules_.missing_is_zero)
        refuse("{}: row {} has no group; ‹missing› zero leaves out such rows", info_.name, row);
      ++rows_without_group_;
      continue;
    }
    const auto [entry, is_new] = numbers.try_emplace(value, names_.size());
    if (is_new) {
      names_.push_back(info_.group_names.empty()
                           ? fmt::format("{}", value)
                           : info_.group_names.at(static_cast<std::size_t>(value)));
      rows_.emplace_back();
    }
    rows_[entry->second].push_back(row);
  }
  if (names_.empty()) refuse("{}: it has no rows left, since none has a group", info_.name);
}

std::optional<std::pair<std::string, std::string>> Groups::names_alike() const {
  std::unordered_map<std::string, const std::string*> seen;
  for (const std::string& name : names_) {
    const auto [entry, is_new] =
        seen.try_emplace(lower_case(name.substr(0, name.find_last_not_of('.') + 1)), &name);
    if (!is_new && name.size() > 1) return std::pair{*entry->second, name};
  }
  return std::nullopt;
}

Measure Groups::cloud(std::size_t group, std::string name) const {
  Measure layout{std::move(name), {rows_[group].size(), info_.shape[1]}};
  layout.dimensions = shared({{}, info_.along(1)});
  Measure cloud = make_measure(std::move(layout), info_,
                               gathered(values_, info_.shape, 0, rows_[group]), rules_);
  for (std::size_t& row : cloud.rows) row = rows_[group][row];
  if (cloud.rows.empty()) cloud.rows = rows_[group];
  cloud.table_rows = info_.shape[0];
  return cloud;
}

}  // namespace wbary::io
