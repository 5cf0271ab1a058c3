#include "io/table/rewrite.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"
#include "io/table/cells.h"

namespace wbary::io {
namespace {

/// For each column of the text, which of the values' it takes; SIZE_MAX for none.
std::vector<std::size_t> replaced_columns(const Table& table, const std::string& source,
                                          const ColumnNames& wanted,
                                          const std::vector<std::string>& names) {
  const std::vector<std::string> headings = names.empty() ? names : table.across.labels;
  const ColumnChoice choice =
      table.chosen ? *table.chosen : Columns{source, table.columns, headings}.choose(wanted);
  std::vector<std::string> own;
  own.reserve(choice.coordinates.size());
  for (const std::size_t column : choice.coordinates)
    own.push_back(column < headings.size() ? lower_case(headings[column]) : "");
  std::vector<std::string> theirs(names.size());
  std::ranges::transform(names, theirs.begin(), lower_case);
  const bool is_reordered = own != theirs && std::ranges::is_permutation(own, theirs);
  std::vector<std::size_t> replaced(std::ranges::max(table.place.columns) + 1, SIZE_MAX);
  for (std::size_t k = 0; k < own.size(); ++k)
    replaced[table.place.columns[choice.coordinates[k]]] =
        is_reordered ? std::ranges::find(theirs, own[k]) - theirs.begin() : k;
  return replaced;
}

bool starts_as_formula(std::string_view cell) {
  return cell.size() > 1 && std::string_view("=+-@").find(cell[0]) != std::string_view::npos &&
         !is_number(cell) && !is_missing(cell);
}

/// Copies a text, cell by cell.
class TableCopy {
 public:
  TableCopy(std::string_view text, char delimiter, char new_delimiter, std::string start)
      : text_(text), delimiter_(delimiter), new_delimiter_(new_delimiter), out_(std::move(start)) {
    out_.reserve(text.size() + text.size() / 2);
  }

  /// The `cell` points into the text, beyond all earlier ones.
  void put(std::string_view cell, std::string_view prefix, std::string_view content) {
    const auto first = static_cast<std::size_t>(cell.data() - text_.data());
    const std::string_view gap = text_.substr(done_, first - done_);
    copy_gap(gap);
    const bool is_quoted = trim(gap).ends_with('"');
    const bool needs_quotes = !is_quoted && new_delimiter_ != delimiter_ &&
                              content.find(new_delimiter_) != std::string_view::npos;
    if (needs_quotes) {
      out_ += text_cell(label_of(content));
    } else {
      out_.append(prefix).append(content);
    }
    done_ = first + cell.size();
  }

  std::string finish() {
    copy_gap(text_.substr(done_));
    return std::move(out_);
  }

 private:
  void copy_gap(std::string_view gap) {
    for (const char c : gap) out_ += c == delimiter_ ? new_delimiter_ : c;
  }

  std::string_view text_;
  char delimiter_, new_delimiter_;
  std::string out_;
  std::size_t done_ = 0;
};

char delimiter_for(const std::string& target, const std::string& source, char own) {
  if (has_suffix(target, ".tsv") && (own == ',' || own == ';')) return '\t';
  return has_suffix(target, ".csv") && own == '\t' && !has_suffix(source, ".csv") ? ',' : own;
}

}  // namespace

bool is_text_table(const std::string& path) {
  if (file_of(path) != path) return false;
  Candidate file{ByteStream(path)};
  file.start = file.stream.peek(1024);
  return std::ranges::none_of(formats(), [&](const Format& format) {
    return format.evidence != Format::Evidence::kNone && format.recognizes(file);
  });
}

std::string rewritten_table(const std::string& source, const TableOptions& options,
                            const std::vector<std::string>& names, const Points& values,
                            const std::string& target) {
  const std::string text = read_text(source);
  const Table table = parse_table(text, source, options);
  const std::vector<std::size_t> replaced = replaced_columns(table, source, options.columns, names);
  if (table.lines.size() != values.size()) refuse("{}: it has changed since it was read", source);
  // Without a byte order mark, a spreadsheet would take the text for its own code page.
  const std::string raw = ByteStream(source).peek(text.size());
  const bool is_ascii = std::ranges::all_of(text, [](unsigned char c) { return c < 128; });
  const bool is_marked =
      raw.starts_with("\xef\xbb\xbf") ||
      (!is_ascii && (raw.find('\0') != std::string::npos ||
                     as_utf8(raw.substr(0, raw.rfind('\n'))) != raw.substr(0, raw.rfind('\n'))));
  const char delimiter = table.place.delimiter;
  TableCopy copy(text, delimiter, delimiter_for(target, source, delimiter),
                 is_marked ? "\xef\xbb\xbf" : "");
  std::size_t row = 0;
  std::string number;
  for_each_record(
      text, delimiter, source,
      [&](const Record& record) {
        const bool is_data = row < table.lines.size() && table.lines[row] == record.line;
        const double* own = values.coordinates.data() + (is_data ? row++ : 0) * values.dimension;
        for (std::size_t k = 0; k < record.cells.size(); ++k) {
          const std::string_view cell = record.cells[k];
          if (cell.empty()) continue;
          if (!is_data || k >= replaced.size() || replaced[k] == SIZE_MAX || is_missing(cell)) {
            copy.put(cell, starts_as_formula(cell) ? "'" : "", cell);
            continue;
          }
          number = std::isnan(own[replaced[k]]) ? "NaN" : "";
          if (number.empty()) fmt::format_to(std::back_inserter(number), "{}", own[replaced[k]]);
          // After three decimals, the mark could be taken for one between thousands.
          if (delimiter != ',' && number.size() > 4 && number.find('e') == std::string::npos &&
              number[number.size() - 4] == '.')
            number += '0';
          std::ranges::replace(number, '.', table.place.decimal);
          copy.put(cell, "", number);
        }
      },
      [&](const Record& record) {
        return row < table.lines.size() && table.lines[row] == record.line;
      });
  if (row < table.lines.size())
    refuse(
        "{}: its numbers stand in no plain table, so ‹export› cannot put them back; export a .npy",
        source);
  return copy.finish();
}

}  // namespace wbary::io
