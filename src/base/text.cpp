#include "base/text.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <functional>
#include <numeric>
#include <utility>

#include "base/refuse.h"

namespace wbary {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string& bytes, const char* encoding,
                                   bool skip_invalid = false) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    fail("this system cannot decode {}", encoding);
  std::string text(3 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t left = bytes.size();
  std::size_t room = text.size();
  while (iconv(converter, &from, &left, &to, &room) == static_cast<std::size_t>(-1) &&
         skip_invalid && left > 0) {
    ++from, --left, --room;
    *to++ = '?';
  }
  iconv_close(converter);
  text.resize(text.size() - room);
  return left == 0 ? std::optional(std::move(text)) : std::nullopt;
}

const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  const std::string_view start = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t k = 0; k < start.size(); ++k) zeros[k % 2] += start[k] == 0 ? 1 : 0;
  if (4 * zeros[1] > start.size() && 8 * zeros[0] < zeros[1]) return "UTF-16LE";
  if (4 * zeros[0] > start.size() && 8 * zeros[1] < zeros[0]) return "UTF-16BE";
  return nullptr;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace

bool is_plain_utf8(std::string_view text) {
  if ((std::reduce(text.begin(), text.end(), 0, std::bit_or()) & 0x80) == 0) return true;
  const auto continues = [&](std::size_t at) {
    return at < text.size() && (text[at] & 0xc0) == 0x80;
  };
  for (std::size_t at = 0; at < text.size(); ++at) {
    if ((text[at] & 0x80) == 0) continue;
    if (text[at] != '\xe2' || !continues(at + 1) || !continues(at + 2)) return false;
    at += 2;
  }
  return true;
}

std::string as_utf8(std::string text) {
  if (is_plain_utf8(text) || convert(text, "UTF-8")) return text;
  return convert(text, "WINDOWS-1252", true).value_or("");
}

std::string decode_text(std::string bytes, const std::string& name) {
  if (const char* encoding = wide_encoding(bytes)) {
    auto decoded = convert(bytes, encoding);
    if (!decoded) refuse("{}: it starts as {} text, but is truncated or damaged", name, encoding);
    bytes = std::move(*decoded);
  }
  std::size_t first = 0;
  while (std::string_view(bytes).substr(first).starts_with("\xef\xbb\xbf")) first += 3;
  bytes = as_utf8(bytes.substr(first));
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
