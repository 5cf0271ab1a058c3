#include "base/text.h"

#include <uniconv.h>
#include <uninorm.h>
#include <unistr.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>
#include <memory>
#include <utility>

#include "base/refuse.h"

namespace wbary {
namespace {

using namespace std::string_view_literals;

constexpr std::array<std::pair<std::string_view, const char*>, 4> kByteOrderMarks{
    {{"\xff\xfe\0\0"sv, "UTF-32LE"},
     {"\0\0\xfe\xff"sv, "UTF-32BE"},
     {"\xff\xfe", "UTF-16LE"},
     {"\xfe\xff", "UTF-16BE"}}};

/// Null if the bytes are not of that encoding, unless `damage` says what else to do.
std::optional<std::string> decoded(std::string_view bytes, const char* encoding,
                                   iconv_ilseq_handler damage) {
  std::size_t size = 0;
  const std::unique_ptr<std::uint8_t, decltype(&std::free)> text(
      u8_conv_from_encoding(encoding, damage, bytes.data(), bytes.size(), nullptr, nullptr, &size),
      std::free);
  return text ? std::optional(std::string(text.get(), text.get() + size)) : std::nullopt;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace

std::string as_utf8(std::string text) {
  if (u8_check(reinterpret_cast<const std::uint8_t*>(text.data()), text.size()) == nullptr)
    return text;
  return decoded(text, "WINDOWS-1252", iconveh_question_mark).value_or("");
}

std::string decode_text(std::string bytes, const std::string& name) {
  for (const auto& [mark, encoding] : kByteOrderMarks) {
    if (!bytes.starts_with(mark)) continue;
    std::optional<std::string> text = decoded(bytes, encoding, iconveh_error);
    if (!text || bytes.size() % mark.size() != 0)
      refuse("{}: it starts as {} text, but is truncated or damaged", name, encoding);
    bytes = std::move(*text);
  }
  while (bytes.starts_with("\ufeff")) bytes.erase(0, 3);
  bytes = as_utf8(std::move(bytes));
  while (bytes.ends_with('\x1a') || bytes.ends_with('\0'))
    bytes.pop_back();  // DOS's end of file, or padding.

  std::size_t size = 0;
  for (std::size_t k = 0; k < bytes.size(); ++k) {
    if (bytes[k] == '\0')
      refuse("{}: it is neither text nor a format that wbary reads (a zero byte at offset {})",
             name, k);
    if (bytes[k] == '\r' && k + 1 < bytes.size() && bytes[k + 1] == '\n') continue;
    bytes[size++] = bytes[k] == '\r' ? '\n' : bytes[k];
  }
  bytes.resize(size);
  return bytes;
}

std::string_view trim(std::string_view text) {
  constexpr std::array kSpaces{" "sv,      "\t"sv,     "\n"sv,     "\f"sv,    "\u00a0"sv,
                               "\u202f"sv, "\u3000"sv, "\u200b"sv, "\ufeff"sv};
  for (std::size_t before = 0; before != text.size() && !text.empty() &&
                               !(is_digit(text.front()) && is_digit(text.back()));) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      while (text.starts_with(space)) text.remove_prefix(space.size());
      while (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::vector<std::string_view> split(std::string_view text, char delimiter) {
  std::vector<std::string_view> pieces;
  for (std::size_t first = 0; first <= text.size();) {
    const std::size_t last = std::min(text.find(delimiter, first), text.size());
    pieces.push_back(trim(text.substr(first, last - first)));
    first = last + 1;
  }
  return pieces;
}

std::string composed(std::string_view text) {
  std::size_t length = 0;
  const std::unique_ptr<std::uint8_t, decltype(&std::free)> normal(
      u8_normalize(UNINORM_NFC, reinterpret_cast<const std::uint8_t*>(text.data()), text.size(),
                   nullptr, &length),
      &std::free);
  if (!normal) throw std::bad_alloc();
  return {reinterpret_cast<const char*>(normal.get()), length};
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

bool has_suffix(std::string_view text, std::string_view suffix) {
  return lower_case(text).ends_with(suffix);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string excerpt(std::string_view text) {
  std::size_t size = std::min<std::size_t>(text.size(), 40);
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80)
    --size;  // Not within a character.
  std::string shown = as_utf8(std::string(text.substr(0, size)));
  std::ranges::replace_if(
      shown, [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
  return fmt::format("'{}{}'", shown, size < text.size() ? "…" : "");
}

bool natural_less(std::string_view a, std::string_view b) {
  const auto key = [](std::string_view name) {
    std::string padded;
    for (std::size_t k = 0; k < name.size();) {
      const std::size_t digits = std::min(name.find_first_not_of("0123456789", k), name.size()) - k;
      padded += digits > 0 ? fmt::format("{:0>32}", name.substr(k, digits))
                           : lower_case(name.substr(k, 1));
      k += std::max<std::size_t>(digits, 1);
    }
    return padded;
  };
  return std::pair(key(a), a) < std::pair(key(b), b);
}

}  // namespace wbary
