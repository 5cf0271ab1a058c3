#include "problem/dimension.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.h"

namespace wbary {

std::vector<std::string> Dimension::names() const {
  std::vector<std::string> all = labels;
  for (std::size_t k = all.size(); k < ticks.size(); ++k)
    all.push_back(fmt::format("{}", ticks[k]));
  return all;
}

const Dimension& dimension_of(const Dimensions& dimensions, std::size_t axis) {
  static const Dimension blank;
  return axis < dimensions.size() ? dimensions[axis] : blank;
}

const Dimension& dimension_of(const SharedDimensions& dimensions, std::size_t axis) {
  static const Dimensions none;
  return dimension_of(dimensions ? *dimensions : none, axis);
}

SharedDimensions shared(Dimensions dimensions) {
  if (std::ranges::all_of(dimensions, &Dimension::is_blank)) return nullptr;
  // A coordinate says all that its label does.
  for (Dimension& each : dimensions) {
    if (!each.ticks.empty() && dimensions.size() == 1) each.labels.clear();
  }
  return std::make_shared<const Dimensions>(std::move(dimensions));
}

std::string plain_name(std::string_view name) {
  std::string plain = lower_case(trim(name));
  if (plain == "latitude" || plain == "lats") return "lat";
  return plain == "longitude" || plain == "long" || plain == "lng" || plain == "lons" ? "lon"
                                                                                      : plain;
}

std::string plain_units(std::string_view units) {
  std::string plain = lower_case(trim(units));
  if (plain.starts_with("deg")) return "degrees";
  for (const auto& [start, symbol] : {std::pair{"met", "m"},
                                      {"kilomet", "km"},
                                      {"millimet", "mm"},
                                      {"micro", "um"},
                                      {"µm", "um"},
                                      {"nanomet", "nm"}}) {
    if (plain.starts_with(start)) return symbol;
  }
  return plain;
}

std::string key_of(std::string_view label) {
  if (const std::size_t cut = label.find(kBetweenKeys); cut != std::string_view::npos)
    return key_of(label.substr(0, cut)).append(kBetweenKeys) +
           key_of(label.substr(cut + kBetweenKeys.size()));
  // Long runs of digits are identifiers, which a double would round.
  const std::optional<double> number = label.size() < 16 ? parse_real(label) : std::nullopt;
  return number && std::isfinite(*number) ? fmt::format("{}", *number + 0.0) : composed(label);
}

bool only_count(const std::vector<std::string>& labels) {
  const std::size_t origin = !labels.empty() && labels[0] == "1" ? 1 : 0;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    if (labels[k] != std::to_string(k + origin)) return false;
  }
  return true;
}

bool are_unnamed(const std::vector<std::string>& names) {
  return std::ranges::all_of(names, [](std::string_view name) {
    return parse_integer(name.substr(name.starts_with('x') ? 1 : 0)).has_value();
  });
}

int direction_of(ConstValues ticks) {
  if (ticks.size() < 2) return 0;
  const auto never = [&](auto breaks) {
    return std::ranges::adjacent_find(ticks, breaks) == ticks.end();
  };
  if (never([](double a, double b) { return !(a < b); })) return 1;
  return never([](double a, double b) { return !(a > b); }) ? -1 : 0;
}

bool lie_evenly(ConstValues ticks, double slack) {
  const double step =
      (ticks.back() - ticks[0]) / static_cast<double>(std::max<std::size_t>(ticks.size() - 1, 1));
  for (std::size_t k = 0; k < ticks.size(); ++k) {
    if (!(std::abs(ticks[0] + step * static_cast<double>(k) - ticks[k]) < slack * std::abs(step)))
      return false;
  }
  return true;
}

bool is_even_grid(const Dimensions& dimensions) {
  return std::ranges::all_of(dimensions, [](const Dimension& each) {
    return each.ticks.size() < 2 || lie_evenly(each.ticks, 0.02);
  });
}

}  // namespace wbary
