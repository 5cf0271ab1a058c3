#include "io/groups.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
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
  info_.group_names.resize(choice.groups.size());
  // Each spelling of a group is looked up once.
  std::map<std::vector<double>, std::size_t> by_values;
  std::map<std::vector<std::string>, std::size_t> by_keys;
  std::vector<double> values(choice.groups.size());
  for (std::size_t row = 0; row < info_.shape[0]; ++row) {
    const double* cells = &values_[row * width];
    for (std::size_t k = 0; k < choice.coordinates.size() && !rules_.missing_is_zero; ++k) {
      if (std::isnan(cells[choice.coordinates[k]]))
        refuse("{}: row {} has a gap; ‹missing› zero allows those", info_.name, row);
    }
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = cells[choice.groups[k]];
    if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) {
      if (!rules_.missing_is_zero)
        refuse("{}: row {} has no group; ‹missing› zero leaves out such rows", info_.name, row);
      ++rows_without_group_;
      continue;
    }
    const auto [entry, is_new] = by_values.try_emplace(values);
    if (is_new) {
      std::vector<std::string> parts, keys;
      for (std::size_t k = 0; k < values.size(); ++k)
        keys.push_back(key_of(parts.emplace_back(info_.group_name(k, values[k]))));
      entry->second = by_keys.try_emplace(keys, names_.size()).first->second;
      if (entry->second == names_.size()) {
        names_.push_back(fmt::format("{}", fmt::join(parts, kBetweenKeys)));
        rows_.emplace_back();
      }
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
