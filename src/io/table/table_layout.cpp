#include "io/table/table_layout.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <map>
#include <span>

#include "base/refuse.h"
#include "base/text.h"
#include "io/table/axes.h"

namespace wbary::io {
namespace {

using Cells = std::span<const std::string_view>;

bool is_word(std::string_view cell) { return !is_missing(cell) && !is_number(cell); }
std::size_t count_numbers(Cells cells) {
  return static_cast<std::size_t>(std::ranges::count_if(cells, is_number));
}

Cells part(const Record& record, Range columns) {
  const std::size_t last = std::min(columns.last, record.cells.size());
  return Cells(record.cells).first(last).subspan(std::min(columns.first, last));
}

/// From a row's first number to its last.
Range numeric_span(const Record& record) {
  Range span{0, record.cells.size()};
  while (span.size() > 0 && !is_number(record.cells[span.first])) ++span.first;
  while (span.size() > 0 && !is_number(record.cells[span.last - 1])) --span.last;
  return span;
}

/// The span that most rows share; among equals, the widest.
Range usual_span(const std::vector<Record>& rows) {
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> votes;
  Range best;
  std::size_t most = 0;
  for (const Record& row : rows) {
    const Range span = numeric_span(row);
    if (span.size() == 0) continue;
    const std::size_t count = ++votes[{span.first, span.last}];
    if (std::pair(count, span.size()) > std::pair(most, best.size())) {
      best = span;
      most = count;
    }
  }
  // Most rows may have left their last cells empty.
  std::size_t room = SIZE_MAX;
  std::size_t reach = best.last;
  for (const Record& row : rows) {
    const Range span = numeric_span(row);
    if (span.size() == 0 || span.first != best.first) continue;
    reach = std::max(reach, span.last);
    if (span.last == best.last)
      room = std::min(room, row.cells.size() == best.last ? row.width : 0);
  }
  return {best.first, reach <= room ? reach : best.last};
}

/// A title, a header or a line such as "Operator, 7": words that cannot be a spoilt row of data.
bool is_preamble(const Record& record, Range columns) {
  const Cells values = part(record, columns);
  const auto words = static_cast<std::size_t>(std::ranges::count_if(values, is_word));
  const std::size_t numbers = count_numbers(values);
  if (numbers == 0)
    return std::ranges::any_of(record.cells, is_word) &&
           (words > 0 || values.size() < columns.size());
  return words > numbers || (is_word(record.cells[0]) && 2 * numbers < columns.size() &&
                             values.size() < columns.size());
}

class Finder {
 public:
  Finder(const Records& records, const std::string& name, const TableOptions& options)
      : rows_(records.rows), comments_(records.comments), name_(name), options_(options) {}

  Layout find() {
    layout_.columns = usual_span(rows_);
    if (layout_.columns.size() == 0) refuse("{}: it holds no table of numbers", name_);
    layout_.rows = {0, rows_.size()};
    skip_preamble();
    find_header();
    skip_footer();
    if (layout_.rows.size() == 0) refuse("{}: it has a header but no rows of numbers", name_);
    find_labels();
    refuse_totals();
    if (!comments_.empty())
      note("skipped {} comment line(s), the first at line {}", comments_.size(), comments_[0].line);
    return std::move(layout_);
  }

 private:
  template <class... Args>
  void note(fmt::format_string<Args...> format, Args&&... args) {
    layout_.notes.push_back(fmt::format(format, std::forward<Args>(args)...));
  }

  static std::string_view first_text(const Record& record) {
    return *std::ranges::find_if(record.cells, [](std::string_view cell) { return !cell.empty(); });
  }

  void skip_preamble() {
    while (layout_.rows.size() > 1 && is_preamble(rows_[layout_.rows.first], layout_.columns))
      ++layout_.rows.first;
  }

  /// A row of numbers is a header if told so, or if its corner is empty or names an index.
  bool first_row_is_header() const {
    if (layout_.rows.size() < 2) return false;
    const Record& first = rows_[layout_.rows.first];
    const std::string_view below = rows_[layout_.rows.first + 1].cells[0];
    const bool has_words_above =
        layout_.rows.first > 0 &&
        rows_[layout_.rows.first - 1].cells.size() >= layout_.columns.size() &&
        layout_.columns.size() > 1;
    if (options_.header)
      return *options_.header && !has_words_above &&
             (layout_.rows.first == 0 || layout_.columns.size() > 1);
    if (has_words_above || below.empty() || first.cells.size() < 2) return false;
    if (names_an_index(first.cells[0]) && !first.cells[0].empty()) return true;
    if (names_an_axis(first.cells[0]) && is_word(below) && !options_.may_count) return true;
    // pandas leaves the corner empty and numbers the columns; a row with a gap looks otherwise.
    return first.cells[0].empty() && (!is_number(below) || first.cells[1] == "0" || below == "0");
  }

  /// R numbers the rows from 1, and leaves their column out of the header.
  bool lacks_corner(const Record& header) const {
    return layout_.rows.size() > 1 && header.cells.size() > 1 &&
           header.cells.size() + 1 == layout_.columns.last &&
           rows_[layout_.rows.first].cells[0] == "1" &&
           rows_[layout_.rows.first + 1].cells[0] == "2";
  }

  /// In one column, "about 1.5" under a header is a value and not a second header.
  void refuse_spoilt_value(const Record& row) const {
    for (const std::string_view word : split(row.cells.back(), ' ')) {
      if (is_number(word) && !parse_integer(word))
        refuse("{}: line {}: {} is not a number", name_, row.line, excerpt(row.cells.back()));
    }
  }

  void find_header() {
    if (first_row_is_header()) ++layout_.rows.first;
    // Of several rows of words the upper names the columns, and the lower ones give units.
    for (std::size_t k = 0; k < layout_.rows.first; ++k) {
      const Record& row = rows_[k];
      const bool last = k + 1 == layout_.rows.first;
      const bool wide =
          (row.cells.size() >= layout_.columns.size() && (row.cells.size() > 1 || last)) ||
          (last && lacks_corner(row));
      if (last && k > 0 && layout_.columns.size() == 1) refuse_spoilt_value(row);
      const bool named = wide && layout_.header == nullptr;
      if (named) layout_.header = &row;
      note("skipped line {} as a {} ({})", row.line, wide ? "header" : "title",
           excerpt(first_text(row)));
    }
    if (layout_.header != nullptr || layout_.rows.size() == 0) return;
    // numpy.savetxt writes its header as a comment.
    for (const Record& comment : comments_) {
      if (comment.line + 1 == rows_[layout_.rows.first].line &&
          comment.cells.size() == layout_.columns.last)
        layout_.header = &comment;
    }
  }

  void skip_footer() {
    while (layout_.rows.size() > 1) {
      const Record& last = rows_[layout_.rows.last - 1];
      if (count_numbers(last.cells) > 0 || last.cells.size() >= layout_.columns.size() ||
          !is_word(last.cells[0]))
        return;
      note("skipped line {} as a footer ({})", last.line, excerpt(last.cells[0]));
      --layout_.rows.last;
    }
  }

  void find_labels() {
    Range& columns = layout_.columns;
    const Record& first = rows_[layout_.rows.first];
    const Record* header = layout_.header;
    const bool in_first_column =
        std::ranges::all_of(part(first, {0, columns.first}), &std::string_view::empty);
    if (in_first_column && columns.size() > 1) {
      const Cells heading = header != nullptr ? part(*header, columns) : Cells();
      const bool unnamed = header != nullptr && lacks_corner(*header);
      const bool indexed = unnamed || (!heading.empty() && names_an_index(heading[0]));
      if (options_.labels.value_or(indexed)) ++columns.first;
    }
    const Cells before = part(first, {0, columns.first});
    if (std::ranges::any_of(before, [](std::string_view cell) { return !cell.empty(); })) {
      note("skipped the first {} column(s) as labels ({})", columns.first,
           excerpt(first_text(first)));
    }
    if (header != nullptr && header->cells.size() > std::max(columns.last, first.cells.size())) {
      note("skipped the column headed {}, which has no numbers", excerpt(header->cells.back()));
    }
    if (first.cells.size() > columns.last) {
      note("skipped the last {} column(s) as labels ({})", first.cells.size() - columns.last,
           excerpt(first.cells.back()));
    }
  }

  void refuse_totals() const {
    const Record& last = rows_[layout_.rows.last - 1];
    if (layout_.rows.size() > 1 && is_total(first_text(last)))
      refuse_total(name_, last.line, first_text(last));
    const Cells heading =
        layout_.header != nullptr ? part(*layout_.header, layout_.columns) : Cells();
    if (heading.size() > 2 && is_total(heading.back())) {
      refuse(
          "{}: the last column is headed {}, so it looks like a summary of the others and not "
          "data; delete or rename it",
          name_, excerpt(heading.back()));
    }
  }

  const std::vector<Record>& rows_;
  const std::vector<Record>& comments_;
  const std::string& name_;
  const TableOptions& options_;
  Layout layout_;
};

}  // namespace

bool names_an_index(std::string_view heading) {
  constexpr std::array<std::string_view, 18> kWords{
      "",    "id",   "index", "idx",    "no",    "no.",     "nr",      "nr.",        "#",
      "row", "name", "label", "sample", "agent", "measure", "subject", "unnamed: 0", "class"};
  const std::string lower = lower_case(heading);
  return std::ranges::find(kWords, lower) != kWords.end() || lower.ends_with("_id") ||
         lower.ends_with(" id") || heading.ends_with("Id") ||
         (heading.ends_with("ID") && heading.size() > 2 &&
          std::islower(static_cast<unsigned char>(heading[heading.size() - 3])) != 0);
}

bool is_total(std::string_view cell) {
  constexpr std::array<std::string_view, 9> kWords{
      "total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "subtotal"};
  return !cell.empty() && cell[0] >= 'A' &&
         std::ranges::find(kWords, lower_case(trim(cell.substr(0, cell.find(':'))))) !=
             kWords.end();
}

void refuse_total(const std::string& name, std::size_t line, std::string_view label) {
  refuse(
      "{}: line {} is labelled {}, so it looks like a summary of the rows and not data; delete or "
      "rename it",
      name, line, excerpt(label));
}

Layout find_layout(const Records& records, const std::string& name, const TableOptions& options) {
  return Finder(records, name, options).find();
}

}  // namespace wbary::io
