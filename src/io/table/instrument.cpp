#include "io/table/instrument.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/buffer.h"
#include "base/text.h"
#include "io/table/cells.h"

namespace wbary::io {
namespace {

bool starts_with_number(std::string_view line) {
  return is_number(line.substr(0, line.find_first_of(",;|\t ")));
}

Range longest_run(const std::vector<std::string_view>& lines) {
  Range longest;
  for (Range run; run.first < lines.size(); run.first = ++run.last) {
    while (run.last < lines.size() && starts_with_number(lines[run.last])) ++run.last;
    if (run.size() > longest.size()) longest = run;
  }
  return longest;
}

}  // namespace

std::optional<NumberBlock> find_number_block(std::string_view text) {
  constexpr std::size_t kLeastRows = 8;
  const std::vector<std::string_view> lines = split(text, '\n');
  const Range run = longest_run(lines);
  if (run.size() < kLeastRows) return std::nullopt;
  std::string block;
  for (std::size_t k = run.first; k < run.last; ++k) (block += lines[k]) += '\n';
  const char delimiter = find_delimiter(block);
  const auto cut = [&](std::size_t k) { return first_record(lines[k], delimiter).cells; };
  const auto numbers = [&](std::size_t k) {
    return static_cast<std::size_t>(std::ranges::count_if(cut(k), is_number));
  };
  const std::size_t width = cut(run.first).size();
  const bool has_header = run.first > 0 && width > 1 && cut(run.first - 1).size() == width &&
                          numbers(run.first - 1) == 0;
  std::size_t before = 0;
  std::size_t after = 0;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    if (lines[k].empty() || lines[k].starts_with('#') ||
        (k + (has_header ? 1 : 0) >= run.first && k < run.last))
      continue;
    if (cut(k).size() == width && (numbers(k) == width || is_missing(cut(k)[0])))
      return std::nullopt;
    ++(k < run.first ? before : after);
  }
  // One line like the rows, and right beside them, is more likely a spoilt row than a setting.
  const auto is_like_a_row = [&](std::size_t k) {
    return k < lines.size() && cut(k).size() == width && numbers(k) + 1 == width;
  };
  if (before + after < 2 || (before == 1 && is_like_a_row(run.first - 1)) ||
      (after == 1 && is_like_a_row(run.last)))
    return std::nullopt;
  if (has_header) block.insert(0, std::string(lines[run.first - 1]) + '\n');
  block.insert(0, run.first - (has_header ? 1 : 0), '\n');
  return NumberBlock{std::move(block),
                     fmt::format("read the numbers on lines {} to {}, and skipped {} around them",
                                 run.first + 1, run.last, counted(before + after, "line"))};
}

}  // namespace wbary::io
