#include "io/table/chosen_columns.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "base/refuse.h"
#include "base/text.h"
#include "io/table/numbers.h"
#include "io/table/table_layout.h"

namespace wbary::io {
namespace {

std::optional<double> truth_in(std::string_view cell) {
  if (cell == "True" || cell == "TRUE" || cell == "true") return 1;
  if (cell == "False" || cell == "FALSE" || cell == "false") return 0;
  return std::nullopt;
}

bool is_other_text(std::string_view cell) {
  return !is_number(cell) && !is_missing(cell) && !truth_in(cell);
}

/// A guess at the row that names the columns, or without one at the first row.
struct TableHead {
  char delimiter;
  Record first;
  bool is_header = false;
  std::size_t corner = 0;  ///< 1 if the rows start with a label that has no heading, as R's do.
  std::vector<std::size_t> merit{};  ///< Compared in order.
};

TableHead find_head(std::string_view text, char delimiter, const TableOptions& options) {
  constexpr std::size_t kSample = 20;
  const ColumnNames& wanted = options.columns;
  std::vector<std::string> names = wanted.coordinates;
  names.push_back(wanted.mass);
  names.insert(names.end(), wanted.groups.begin(), wanted.groups.end());
  std::erase_if(names, [](const std::string& each) { return each.empty() || is_position(each); });
  const std::vector<Record> records = first_records(text, delimiter, 200);
  TableHead best{delimiter};
  for (std::size_t k = 0; k < records.size(); ++k) {
    const Record& record = records[k];
    const auto named =
        static_cast<std::size_t>(std::ranges::count_if(names, [&](const std::string& each) {
          // A pattern such as PC* would match a whole line that this delimiter does not part.
          return std::ranges::any_of(record.cells, [&](std::string_view cell) {
            return record.cells.size() > 1 ? mentions(each, label_of(cell))
                                           : lower_case(label_of(cell)) == lower_case(each);
          });
        }));
    if (record.is_comment && named == 0) continue;
    std::size_t rows = 0, fitting = 0, wider = 0;
    for (std::size_t next = k + 1; next < records.size() && rows < kSample; ++next) {
      const Record& row = records[next];
      if (row.is_comment) continue;
      ++rows;
      fitting += row.width >= record.cells.size() && row.cells.size() <= record.width ? 1 : 0;
      wider += row.cells.size() == record.width + 1 ? 1 : 0;
    }
    const bool lacks_corner = wider > 0 && wider == rows && record.width > 1 &&
                              std::ranges::none_of(record.cells, is_number);
    const bool fits = lacks_corner || (rows > 0 && 2 * fitting >= rows);
    // Without a name to go by, a delimiter must at least part the row.
    const std::vector<std::size_t> merit{named, fits ? 1U : 0U, record.is_comment ? 0U : 1U,
                                         named == 0 && record.cells.size() > 1 ? 1U : 0U};
    if (merit <= best.merit) continue;
    const bool words = std::ranges::none_of(record.cells, is_number);
    best = {delimiter, record, named > 0 || options.header.value_or(words), lacks_corner ? 1U : 0U,
            merit};
  }
  return best;
}

class ColumnReader {
 public:
  ColumnReader(TableHead head, const std::string& name, const TableOptions& options)
      : head_(std::move(head)),
        name_(name),
        options_(options),
        mark_(options.decimal, head_.delimiter) {}

  /// Whether a line that begins with # has a label there, and numbers where they belong.
  bool is_row(const Record& row) {
    if (row.line <= head_.first.line || !head_.is_header ||
        row.width != head_.first.width + head_.corner)
      return false;
    if (columns_.empty()) {
      Record plain = row;
      plain.cells[0].remove_prefix(1);
      choose(plain);
    }
    const auto is_value = [&](std::size_t column) {
      return column > 0 && !is_other_text(row.cell(column));
    };
    return std::ranges::all_of(numeric_columns(), is_value);
  }

  void add(const Record& row) {
    if (row.line < head_.first.line + (head_.is_header ? 1 : 0) || row.is_comment) {
      skipped_ += row.line == head_.first.line ? 0 : 1;
      return;
    }
    if (columns_.empty()) choose(row);
    const auto is_text = [&](std::size_t column) { return is_other_text(row.cell(column)); };
    const std::span numeric = numeric_columns();
    if (table_.lines.empty() && row.line == head_.first.line + 1 &&
        std::ranges::all_of(numeric, is_text) && std::ranges::none_of(row.cells, is_number)) {
      table_.notes.push_back(
          fmt::format("skipped line {} as units ({})", row.line, excerpt(row.cell(numeric[0]))));
      return;
    }
    const bool may_be_footer = 2 * row.cells.size() <= width_ && is_other_text(row.cell(0)) &&
                               std::ranges::none_of(row.cells, is_number) && row.width < width_;
    if (may_be_footer) return footer_.push_back(row);
    require_width(footer_.empty() ? row : footer_[0], !footer_.empty());
    table_.lines.push_back(row.line);
    for (const std::size_t column : numeric) {
      cells_.push_back(row.cell(column));
      mark_.see(cells_.back(), {row.line, column + 1});
    }
    for (std::size_t k = 0; k < choice_.groups.size(); ++k) groups_.push_back(group_of(row, k));
    for (TextColumn& column : texts_) column.numbers += is_number(row.cell(column.index)) ? 1 : 0;
    totals_ = is_total(row.cell(0)) ? totals_ + 1 : totals_;
    last_label_ = row.cell(0);
  }

  Table finish() {
    if (table_.lines.empty()) refuse("{}: it has a header but no rows of numbers", name_);
    if (totals_ == 1 && is_total(last_label_) && table_.lines.size() > 1)
      refuse_total(name_, table_.lines.back(), last_label_);
    for (const TextColumn& column : texts_) {
      if (2 * column.numbers > table_.lines.size())
        refuse(
            "{}: line {}, column {}: {} is not a number, although most of that column is; mend it, "
            "or leave the column out with ‹columns›",
            name_, table_.lines[0], column.index + 1, excerpt(column.first));
    }
    const char decimal = mark_.decide(name_);
    table_.rows = table_.lines.size();
    table_.columns = columns_.size();
    table_.values.reserve(table_.rows * table_.columns);
    const std::size_t numeric = cells_.size() / table_.rows;
    for (std::size_t row = 0; row < table_.rows; ++row) {
      for (std::size_t k = 0; k < numeric; ++k) {
        const std::string_view cell = cells_[row * numeric + k];
        const std::optional<double> truth = truth_in(cell);
        table_.values.push_back(
            truth
                ? *truth
                : number_in(cell, decimal, {table_.lines[row], columns_[k] + 1}, name_, options_));
      }
      for (std::size_t k = 0; k < choice_.groups.size(); ++k)
        table_.values.push_back(groups_[row * choice_.groups.size() + k]);
    }
    table_.chosen = choice_.compacted();
    table_.place = {head_.delimiter, decimal, columns_};
    if (skipped_ + footer_.size() > 0)
      table_.notes.push_back(fmt::format("skipped {} of titles, comments or footers",
                                         counted(skipped_ + footer_.size(), "line")));
    if (decimal == ',') table_.notes.emplace_back("read commas as decimal marks");
    return std::move(table_);
  }

 private:
  /// One that is left out only because its first cell is text.
  struct TextColumn {
    std::size_t index;
    std::string_view first;
    std::size_t numbers = 0;
  };

  std::span<const std::size_t> numeric_columns() const {
    return std::span(columns_).first(columns_.size() - choice_.groups.size());
  }

  void choose(const Record& row) {
    const Record& first = head_.first;
    width_ = first.cells.size() + head_.corner;
    std::vector<std::string> headings(head_.is_header ? head_.corner : 0);
    for (std::size_t k = 0; k < first.cells.size() && head_.is_header; ++k)
      headings.push_back(label_of(first.cells[k]));
    if (!head_.is_header) width_ = first.width;
    std::vector<bool> are_labels(width_);
    for (std::size_t k = 0; k < width_; ++k) {
      const bool is_index =
          k == 0 && head_.is_header && options_.labels.value_or(names_an_index(headings[0]));
      are_labels[k] = is_index || is_other_text(row.cell(k));
      if (are_labels[k] && !is_index && options_.columns.coordinates.empty())
        texts_.push_back({k, row.cell(k)});
      if (is_number(row.cell(k))) least_width_ = k + 1;
    }
    choice_ = Columns{name_, width_, headings, are_labels, head_.corner}.choose(options_.columns);
    columns_ = choice_.all();
    std::erase_if(texts_, [&](const TextColumn& each) {
      return std::ranges::count(columns_, each.index) > 0;
    });
    group_numbers_.resize(choice_.groups.size());
    table_.group_names.resize(choice_.groups.size());
    least_width_ = std::max(least_width_, std::ranges::max(columns_) + 1);
    for (std::size_t k = 0; k < columns_.size() && head_.is_header; ++k) {
      table_.across.labels.emplace_back(headings[columns_[k]]);
    }
    if (options_.columns.coordinates.empty() && head_.is_header)
      table_.notes.push_back(fmt::format("took {} for coordinates; ‹columns› chooses among them",
                                         counted(choice_.coordinates.size(), "column")));
  }

  /// A row may lack columns of text at its end, and others only as gaps.
  void require_width(const Record& row, bool is_misplaced) const {
    const bool is_short =
        row.width < least_width_ && !(options_.gaps && head_.delimiter != kSpaces);
    if (is_misplaced || is_short || row.cells.size() > std::max(width_, head_.first.width))
      refuse("{}: line {} has {}, where line {} has {}", name_, row.line,
             counted(row.width, "cell"), head_.first.line, width_);
  }

  /// "NA" may well name a group, so only an empty cell is a gap.
  double group_of(const Record& row, std::size_t which) {
    const std::size_t column = choice_.groups[which];
    const std::string_view cell = row.cell(column);
    if (cell.empty()) return number_in(cell, '.', {row.line, column + 1}, name_, options_);
    std::vector<std::string>& names = table_.group_names[which];
    const auto [entry, is_new] =
        group_numbers_[which].try_emplace(cell, static_cast<double>(names.size()));
    if (is_new) names.push_back(label_of(cell));
    return entry->second;
  }

  TableHead head_;
  const std::string& name_;
  const TableOptions& options_;
  DecimalMark mark_;
  ColumnChoice choice_;
  std::vector<std::size_t> columns_;
  std::size_t width_ = 0, least_width_ = 0, skipped_ = 0, totals_ = 0;
  std::string_view last_label_;
  std::vector<std::string_view> cells_;
  std::vector<double> groups_;
  std::vector<std::unordered_map<std::string_view, double>> group_numbers_;
  std::vector<TextColumn> texts_;
  std::vector<Record> footer_;
  Table table_;
};

}  // namespace

Table parse_chosen_columns(std::string_view text, char delimiter, bool is_stated,
                           const std::string& name, const TableOptions& options) {
  TableHead head = find_head(text, is_stated ? delimiter : '\t', options);
  for (const char other : is_stated ? std::string() : std::string{';', '|', ',', kSpaces}) {
    if (TableHead found = find_head(text, other, options); found.merit > head.merit)
      head = std::move(found);
  }
  if (head.merit.empty()) refuse("{}: it holds no table of numbers", name);
  delimiter = head.delimiter;
  ColumnReader reader(std::move(head), name, options);
  for_each_record(
      text, delimiter, name, [&](const Record& row) { reader.add(row); },
      [&](const Record& row) { return reader.is_row(row); });
  return reader.finish();
}

}  // namespace wbary::io
