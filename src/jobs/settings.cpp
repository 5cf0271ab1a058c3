#include "jobs/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"
#include "wbary/network/graph.h"

namespace wbary::jobs {

std::vector<std::string> Settings::texts(std::string_view name) const {
  if (const auto found = entries_.find(name); found != entries_.end()) return found->second.values;
  const Flag* flag = find_flag(name, command_);
  if (flag == nullptr || flag->fallback.empty()) return {};
  return {std::string(flag->fallback)};
}

bool Settings::is_chosen(std::string_view name) const {
  const auto found = entries_.find(name);
  const Flag* flag = find_flag(name, command_);
  if (found == entries_.end() || flag == nullptr) return false;
  if (flag->type == Type::kSwitch) return is_on(name);
  const std::optional<double> number = parse_real(text(name));
  return found->second.origin.starts_with("--") ||
         (number ? number != parse_real(flag->fallback) : text(name) != flag->fallback);
}

std::string Settings::text(std::string_view name) const {
  const std::vector<std::string> values = texts(name);
  return values.empty() ? "" : values.back();
}

ArrayPtr Settings::held_array(const std::string& label) const {
  const auto found = arrays_.find(label);
  return found == arrays_.end() ? nullptr : array_over(found->second.first, found->second.second);
}

const std::string* Settings::held_text(const std::string& label) const {
  const auto found = documents_.find(label);
  return found == documents_.end() ? nullptr : &found->second;
}

std::string Settings::introduce(std::string_view name) const {
  const auto found = entries_.find(name);
  return fmt::format("{} is {}",
                     found == entries_.end() ? fmt::format("--{}", name) : found->second.origin,
                     excerpt(text(name)));
}

void Settings::reject(std::string_view name, std::string_view reason) const {
  refuse("{}: {}", introduce(name), reason);
}

std::optional<double> Settings::real(std::string_view name) const {
  if (texts(name).empty()) return std::nullopt;
  const auto value = parse_real(text(name));
  if (!value || !std::isfinite(*value)) reject(name, "expected a finite number");
  return value;
}

std::optional<std::int64_t> Settings::integer(std::string_view name, std::int64_t least,
                                              std::int64_t most) const {
  if (texts(name).empty()) return std::nullopt;
  auto value = parse_integer(text(name));
  if (const auto written = parse_real(text(name));
      !value && written && std::abs(*written) < 1e15 && *written == std::floor(*written)) {
    value = static_cast<std::int64_t>(*written);  // Such as 1e6.
  }
  if (!value || *value < least || *value > most) {
    reject(name, most == INT64_MAX
                     ? fmt::format("expected a whole number, {} or more", least)
                     : fmt::format("expected a whole number from {} to {}", least, most));
  }
  return value;
}

std::vector<double> Settings::reals(std::string_view name) const {
  std::vector<double> values;
  if (!has(name)) return values;
  const std::string list = text(name);
  for (const std::string_view item : split(list, ',')) {
    const auto value = parse_real(item);
    if (!value || !std::isfinite(*value))
      reject(name, fmt::format("{} is not a finite number", excerpt(item)));
    values.push_back(*value);
  }
  return values;
}

std::size_t Settings::choice(std::string_view name,
                             std::initializer_list<std::string_view> words) const {
  const auto* found = std::ranges::find(words, text(name));
  if (found == words.end()) reject(name, fmt::format("expected one of {}", fmt::join(words, ", ")));
  return static_cast<std::size_t>(found - words.begin());
}

bool Settings::is_path(std::string_view name) const {
  const Flag* flag = find_flag(name, command_);
  if (flag == nullptr || !has(name)) return false;
  const std::string value = text(name);
  if (flag->type == Type::kListOrPath) return !parse_real(split(value, ',')[0]);
  if (flag->type != Type::kWordOrPath)
    return flag->type == Type::kPath || flag->type == Type::kPaths;
  return name == "graph" ? !is_topology(value)
                         : value != "sqeuclidean" && value != "euclidean" && value != "cityblock" &&
                               value != "haversine";
}

}  // namespace wbary::jobs
