#include "io/table/cells.h"

#include <algorithm>
#include <array>
#include <limits>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

/// Reads one record off the front of `text`. A quoted cell may hold delimiters and line ends.
class Cutter {
 public:
  Cutter(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  bool done() const { return at_ >= text_.size(); }
  std::size_t line() const { return line_; }
  bool unclosed() const { return unclosed_; }

  /// Whether the next line is a comment. "#N/A" and its kin are values.
  bool at_comment() const {
    if (const auto first = static_cast<unsigned char>(text_[at_]); first > '#' && first < 128)
      return false;
    const std::string_view rest = trim(text_.substr(at_, text_.find('\n', at_) - at_));
    return rest.starts_with('#') && !is_missing(rest.substr(0, rest.find_first_of(",;| \t")));
  }

  /// Valid until the next call.
  const Record& next(bool comment = false) {
    Record& record = record_;
    record.line = line_;
    record.is_comment = comment;
    record.cells.clear();
    if (comment) at_ = text_.find('#', at_) + 1;
    do {
      record.cells.push_back(cell(!comment));
    } while (at_ < text_.size() && text_[at_++] != '\n');
    ++line_;
    record.width = record.cells.size();
    while (!record.cells.empty() && record.cells.back().empty()) record.cells.pop_back();
    if (delimiter_ == kSpaces) record.width = record.cells.size();
    return record;
  }

 private:
  bool ends_cell(char c) const {
    return c == '\n' || c == delimiter_ || (delimiter_ == kSpaces && c == '\t');
  }

  std::string_view cell(bool quotes) {
    while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && delimiter_ != '\t')))
      ++at_;
    const std::size_t first = at_;
    std::size_t close = kNone;
    if (quotes && at_ < text_.size() && text_[at_] == '"') {
      close = text_.find('"', at_ + 1);
      while (close != kNone && text_.substr(close).starts_with("\"\""))
        close = text_.find('"', close + 2);
      unclosed_ = unclosed_ || close == kNone;
      if (close != kNone) {
        line_ +=
            static_cast<std::size_t>(std::ranges::count(text_.substr(first, close - first), '\n'));
        at_ = close;
      }
    }
    while (at_ < text_.size() && !ends_cell(text_[at_])) ++at_;
    const std::string_view whole = trim(text_.substr(first, at_ - first));
    const bool wrapped = close != kNone && whole.size() == close - first + 1;
    return wrapped ? trim(whole.substr(1, whole.size() - 2)) : whole;
  }

  std::string_view text_;
  char delimiter_;
  std::size_t at_ = 0;
  std::size_t line_ = 1;
  bool unclosed_ = false;
  Record record_;
};

/// The share of the numbers and words in the sample that are numbers, a leading label aside; 0 if
/// the delimiter cuts few of the lines.
double fitness(const std::vector<std::string_view>& lines, char delimiter) {
  double numbers = 0;
  double cells = 0;
  std::size_t cut = 0;
  for (const std::string_view line : lines) {
    const Record record = first_record(line, delimiter);
    const auto found = std::ranges::count_if(record.cells, is_number);
    if (found == 0 || (record.cells.size() < 2 && !line.ends_with(delimiter))) continue;
    ++cut;
    numbers += static_cast<double>(found);
    for (std::size_t k = 0; k < record.cells.size(); ++k) {
      cells += !record.cells[k].empty() && (k > 0 || is_number(record.cells[k])) ? 1 : 0;
    }
  }
  // Titles with a number in them, such as "Run 7", must not outvote a single column of numbers.
  const auto whole =
      static_cast<std::size_t>(std::ranges::count_if(lines, [&](std::string_view line) {
        return is_number(line) && line.find(delimiter) == kNone;
      }));
  return cut == 0 || cut < whole ? 0 : static_cast<double>(cut) * numbers / cells;
}

}  // namespace

bool is_number(std::string_view cell) {
  return parse_spelled(cell, '.') || parse_spelled(cell, ',');
}

bool is_missing(std::string_view cell) {
  constexpr std::array<std::string_view, 18> kWords{
      "",     "na",   "n/a", "null",    "none",    "-",     "--",    "?",      ".",
      "<na>", "#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"};
  return cell.size() <= 8 && std::ranges::find(kWords, lower_case(cell)) != kWords.end();
}

std::string label_of(std::string_view cell) {
  if (cell.starts_with('\'') && cell.find_first_of("=+-@") == 1) cell.remove_prefix(1);
  std::string label;
  for (std::size_t k = 0; k < cell.size(); k += cell.substr(k).starts_with("\"\"") ? 2 : 1)
    label += cell[k];
  return label;
}

std::string text_cell(const std::string& label) {
  std::string cell(label.find_first_of("=+-@\t\r") == 0 ? 1 : 0, '\'');
  for (const char c : label) cell.append(c == '"' ? 2 : 1, c == '\n' || c == '\r' ? ' ' : c);
  return cell.find_first_of(",;\t\r\n\"") == std::string::npos ? cell : '"' + cell + '"';
}

bool is_table_name(const std::string& path) {
  return has_suffix(path, ".csv") || has_suffix(path, ".tsv");
}

char export_delimiter(const std::string& path) { return has_suffix(path, ".tsv") ? '\t' : ','; }

char find_delimiter(std::string& text) {
  if (lower_case(text.substr(0, 4)) == "sep=" && text.size() > 5 && text[5] == '\n') {
    const char stated = text[4];
    text.erase(0, 5);
    return stated;
  }
  std::vector<std::string_view> lines;
  for (std::string_view rest = text; !rest.empty() && lines.size() < 50;) {
    const std::size_t first = rest.rfind('\n') + 1;
    const std::string_view line = trim(rest.substr(first));
    if (!line.empty() && !line.starts_with('#')) lines.push_back(line);
    rest = rest.substr(0, first == 0 ? 0 : first - 1);
  }
  char best = kNoDelimiter;
  double best_fitness = 0;
  for (const char delimiter : {'\t', ';', '|', ',', kSpaces}) {
    // Spaces also part the words of labels and titles, so they must win clearly.
    if (const double found = fitness(lines, delimiter);
        found > best_fitness * (delimiter == kSpaces ? 1.1 : 1)) {
      best = delimiter;
      best_fitness = found;
    }
  }
  return best;
}

void for_each_record(std::string_view text, char delimiter, const std::string& name,
                     FunctionRef<void(const Record&)> visit, RowTest is_row) {
  for (Cutter cutter(text, delimiter); !cutter.done();) {
    bool is_comment = cutter.at_comment();
    if (is_comment) {
      Cutter ahead = cutter;
      const Record& row = ahead.next();
      is_comment =
          ahead.unclosed() || row.cell(0).size() < 2 || row.cell(0)[1] == ' ' || !is_row(row);
    }
    const Record& record = cutter.next(is_comment);
    if (cutter.unclosed()) refuse("{}: line {}: a quote is never closed", name, record.line);
    if (!record.cells.empty()) visit(record);
  }
}

Records cut_records(std::string_view text, char delimiter, const std::string& name,
                    RowTest is_row) {
  Records records;
  for_each_record(
      text, delimiter, name,
      [&](const Record& record) {
        (record.is_comment ? records.comments : records.rows).push_back(record);
      },
      is_row);
  return records;
}

std::vector<Record> first_records(std::string_view text, char delimiter, std::size_t count) {
  std::vector<Record> records;
  for (Cutter cutter(text, delimiter); !cutter.done() && count > 0;) {
    const Record& record = cutter.next(cutter.at_comment());
    if (record.cells.empty()) continue;
    records.push_back(record);
    count -= record.is_comment ? 0 : 1;
  }
  return records;
}

Record first_record(std::string_view text, char delimiter) {
  return Cutter(text, delimiter).next();
}

}  // namespace wbary::io
