#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace wbary {

/// A text file's bytes as UTF-8 with \n line ends and no byte-order mark. UTF-16 and UTF-32 are
/// known by their mark. What is not UTF-8 is taken as Windows-1252: digits and
/// delimiters are the same in every legacy code page, so only names can come out wrong.
std::string decode_text(std::string bytes, const std::string& name);
/// `text` itself if it is valid UTF-8, and else its reading as Windows-1252.
std::string as_utf8(std::string text);
/// UTF-8 in Unicode's normal form C.
std::string composed(std::string_view text);

/// Without surrounding white space, no-break and zero-width spaces included.
std::string_view trim(std::string_view text);
/// Trimmed pieces.
std::vector<std::string_view> split(std::string_view text, char delimiter);
std::string lower_case(std::string_view text);
/// Ignoring case.
bool has_suffix(std::string_view text, std::string_view suffix);
/// "1 round", "2 rounds".
std::string counted(std::size_t count, std::string_view noun);
/// In quotes and cut short, for a message.
std::string excerpt(std::string_view text);
/// Orders runs of digits by value, so that "scan2" comes before "scan10".
bool natural_less(std::string_view a, std::string_view b);

std::optional<std::int64_t> parse_integer(std::string_view text);
/// A number as programs write it, "nan" and "inf" included.
std::optional<double> parse_real(std::string_view text);
/// A number as people write it, with `decimal` as its mark: thousands may be grouped, and it may
/// have a typographic minus, wide digits or a percent sign.
std::optional<double> parse_spelled(std::string_view text, char decimal);

}  // namespace wbary
