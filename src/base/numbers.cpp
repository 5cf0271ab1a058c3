#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "base/text.h"

namespace wbary {
namespace {

/// Typographic characters as their plain ones, with every kind of grouping space as '_'.
std::string plain_characters(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    std::size_t used = 1;
    char c = text[0] == ' ' || text[0] == '\'' ? '_' : text[0] == '_' ? '?' : text[0];
    for (const auto& [from, to] : {std::pair<std::string_view, char>{"\u2212", '-'},
                                   {"\u00a0", '_'},
                                   {"\u202f", '_'},
                                   {"\u2019", '_'}}) {
      if (text.starts_with(from)) c = to, used = from.size();
    }
    // Full-width ASCII, from U+FF01 on.
    if (text.size() >= 3 && text.starts_with("\xef\xbc"))
      c = static_cast<char>((text[2] & 0x3f) + 0x20), used = 3;
    plain += c;
    text.remove_prefix(used);
  }
  return plain;
}

/// Removes the marks from "1,234,567", if they do set off thousands.
bool ungroup(std::string& number, char decimal) {
  const std::size_t mark = number.find_first_of(decimal == '.' ? ",_" : "._");
  if (mark == std::string::npos) return true;
  const std::size_t first = number.find_first_not_of("+-");
  const std::size_t end = std::min(number.find(decimal), number.size());
  if (mark == first || mark > first + 3 || mark > end || number[first] == '0' ||
      (end - mark) % 4 != 0)
    return false;
  std::string digits = number.substr(0, mark);
  for (std::size_t k = mark; k < end; k += 4) {
    if (number[k] != number[mark]) return false;
    digits += number.substr(k + 1, 3);
  }
  if (digits.find_first_not_of("0123456789", first) != std::string::npos) return false;
  number = digits + number.substr(end);
  return number.find(decimal == '.' ? ',' : '.') == std::string::npos;
}

}  // namespace

std::optional<std::int64_t> parse_integer(std::string_view text) {
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

std::optional<double> parse_real(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return error == std::errc() ? value
                              : std::strtod(std::string(text).c_str(), nullptr);  // 0 or infinite.
}

std::optional<double> parse_spelled(std::string_view text, char decimal) {
  if (decimal == '.' || text.find('.') == std::string_view::npos) {
    if (const auto value = parse_real(text)) return value;
  }
  if (text.empty() || text.size() > 400) return std::nullopt;
  std::string number = plain_characters(text);
  const bool percent = number.ends_with('%');
  if (percent) number.erase(number.find_last_not_of("%_") + 1);
  if (!ungroup(number, decimal)) return std::nullopt;
  std::ranges::replace(number, decimal, '.');
  const auto value = parse_real(number);
  return value && percent ? std::optional(*value / 100) : value;
}

}  // namespace wbary
