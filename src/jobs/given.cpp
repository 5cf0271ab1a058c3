#include "jobs/given.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "base/refuse.h"
#include "base/text.h"
#include "geometry/sites.h"
#include "wbary/network/graph.h"

namespace wbary::jobs {
namespace {

std::optional<double> number_in(const Given& given) {
  if (const auto* real = std::get_if<double>(&given.value)) return *real;
  if (const auto* integer = std::get_if<std::int64_t>(&given.value))
    return static_cast<double>(*integer);
  return parse_real(given.text());
}

}  // namespace

std::string Given::text() const {
  return std::visit(
      []<class Held>(const Held& held) -> std::string {
        if constexpr (std::is_same_v<Held, std::string>) {
          return held;
        } else if constexpr (std::is_arithmetic_v<Held>) {
          return fmt::format("{}", held);
        } else {
          return fmt::format("{}", fmt::join(held, ","));
        }
      },
      value);
}

std::vector<std::string> Given::paths() const {
  const auto* several = std::get_if<std::vector<std::string>>(&value);
  return several != nullptr ? *several : std::vector{text()};
}

std::vector<std::string> Given::items() const {
  const std::string list = text();
  const std::vector<std::string_view> pieces = split(list, ',');
  return {pieces.begin(), pieces.end()};
}

bool Given::is_on() const {
  const auto* on = std::get_if<bool>(&value);
  const auto* count = std::get_if<std::int64_t>(&value);
  if (on == nullptr && (count == nullptr || *count < 0 || *count > 1))
    reject("expected True or False");
  return on != nullptr ? *on : *count == 1;
}

double Given::real() const {
  const double number = number_in(*this).value_or(NAN);
  if (!std::isfinite(number)) reject("expected a finite number");
  return number;
}

double Given::positive() const {
  const double number = real();
  if (number <= 0) reject("it must be positive");
  return number;
}

std::optional<double> Given::share() const {
  const auto* written = std::get_if<std::string>(&value);
  if (written == nullptr || !written->ends_with('%')) return std::nullopt;
  const double percent =
      parse_real(trim(std::string_view(*written).substr(0, written->size() - 1))).value_or(0);
  if (!(percent > 0 && percent <= 100)) reject("a share must be above 0% and at most 100%");
  return percent / 100;
}

std::int64_t Given::integer(std::int64_t least, std::int64_t most) const {
  const auto* exact = std::get_if<std::int64_t>(&value);
  std::optional<std::int64_t> whole = exact != nullptr ? *exact : parse_integer(text());
  if (const double number = whole ? NAN : number_in(*this).value_or(NAN);
      std::abs(number) < 1e15 && number == std::floor(number))
    whole = static_cast<std::int64_t>(number);  // Such as 1e6.
  if (!whole || *whole < least || *whole > most) {
    reject(most == INT64_MAX ? fmt::format("expected a whole number, {} or more", least)
                             : fmt::format("expected a whole number from {} to {}", least, most));
  }
  return *whole;
}

std::vector<double> Given::reals() const {
  const auto is_finite = [](double number) { return std::isfinite(number); };
  if (const auto* list = std::get_if<std::vector<double>>(&value);
      list != nullptr && !list->empty() && std::ranges::all_of(*list, is_finite))
    return *list;
  std::vector<double> numbers;
  for (const std::string& item : items()) {
    numbers.push_back(parse_real(item).value_or(NAN));
    if (!is_finite(numbers.back())) reject(fmt::format("{} is not a finite number", excerpt(item)));
  }
  return numbers;
}

std::size_t Given::choice(std::initializer_list<std::string_view> words) const {
  const auto* found = std::ranges::find(words, text());
  if (found == words.end())
    reject(fmt::format("expected one of {}", fmt::join(words.begin(), words.end(), ", ")));
  return static_cast<std::size_t>(found - words.begin());
}

bool Given::is_path() const {
  if (flag->type == Type::kListOrPath) return !parse_real(items()[0]);
  if (flag->type != Type::kWordOrPath)
    return flag->type == Type::kPath || flag->type == Type::kPaths;
  const std::string word = text();
  return flag->name == "graph"
             ? !is_topology(word)
             : word != "auto" && word != "geodesic" && std::ranges::count(kMetricNames, word) == 0;
}

std::string Given::introduce() const {
  return fmt::format("{} is {}", place.empty() ? fmt::format("‹{}›", flag->name) : place,
                     excerpt(text()));
}

void Given::reject(std::string_view reason) const {
  throw_input_error(fmt::format("{}: {}", introduce(), reason), flag->name);
}

const Given& GivenSettings::add(Given given) {
  const auto earlier = std::ranges::find(all_, given.flag, &Given::flag);
  return earlier != all_.end() ? *earlier = std::move(given) : all_.emplace_back(std::move(given));
}

const Given& GivenSettings::add(std::string_view name, Given::Value value, std::string place) {
  return add({or_default(name).flag, std::move(value), std::move(place)});
}

const Given* GivenSettings::find(std::string_view name) const {
  const auto found =
      std::ranges::find(all_, name, [](const Given& given) { return given.flag->name; });
  return found == all_.end() ? nullptr : &*found;
}

Given GivenSettings::or_default(std::string_view name) const {
  if (const Given* given = find(name)) return *given;
  const Flag* flag = find_flag(name, command_);
  if (flag == nullptr) refuse("‹{}› is not a setting of {}", name, info_of(command_).name);
  return {flag, std::string(flag->fallback)};
}

bool GivenSettings::is_chosen(std::string_view name) const {
  const Given* given = find(name);
  if (given == nullptr) return false;
  if (given->flag->type == Type::kSwitch) return given->is_on();
  const std::optional<double> number = number_in(*given);
  const std::string_view fallback = given->flag->fallback;
  return given->place.empty() ||
         (number ? number != parse_real(fallback) : given->text() != fallback);
}

}  // namespace wbary::jobs
