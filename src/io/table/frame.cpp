#include "io/table/frame.h"

#include <algorithm>

#include "base/refuse.h"
#include "base/text.h"
#include "io/table/axes.h"
#include "io/table/table_layout.h"
#include "problem/match.h"

namespace wbary::io {
namespace {

std::string heading_of(const ArrayInfo& info, std::size_t column) {
  const std::vector<std::string> headings = info.along(1).names();
  return excerpt(headings.empty() ? std::to_string(column) : headings[column]);
}

/// A column that is mostly numbers must not be passed over as text.
void require_unmixed(const ArrayInfo& info, ConstValues values, std::size_t column) {
  const auto text = info.texts.find(column);
  if (text == info.texts.end()) return;
  const std::vector<std::string>& cells = text->second;
  const auto word = std::ranges::find_if_not(cells, is_number);
  std::size_t numbers = 0;
  for (std::size_t row = 0; row < info.shape[0] && word != cells.end(); ++row) {
    const double code = values[row * info.shape[1] + column];
    numbers += code >= 0 && code < static_cast<double>(cells.size()) &&
                       is_number(cells[static_cast<std::size_t>(code)])
                   ? 1
                   : 0;
  }
  if (2 * numbers > info.shape[0])
    refuse(
        "{}: {} is not a number, although most of the column {} is; mend it, or leave the column "
        "out with ‹columns›",
        info.name, excerpt(*word), heading_of(info, column));
}

/// A column of text, or else a first one of identifiers, names the rows.
std::string take_labels(const ArrayInfo& info, ConstValues values, std::size_t column,
                        Table& table) {
  const std::vector<std::string> headings = info.along(1).names();
  std::string heading = headings.empty() ? "" : headings[column];
  table.notes.push_back(fmt::format("skipped the column {} as labels", excerpt(heading)));
  if (!table.down.labels.empty() || (!table.down.ticks.empty() && !info.texts.contains(column)))
    return table.down.name;
  const auto text = info.texts.find(column);
  for (std::size_t row = 0; row < table.rows; ++row) {
    const double code = values[row * info.shape[1] + column];
    const bool is_listed =
        text != info.texts.end() && code >= 0 && code < static_cast<double>(text->second.size());
    table.down.labels.push_back(is_listed ? text->second[static_cast<std::size_t>(code)]
                                          : fmt::format("{}", code));
  }
  if (!names_an_axis(table.down.name)) table.down.ticks.clear();
  return heading;
}

}  // namespace

ArrayPtr open_frame(const ArrayInfo& info, ConstValues values, const TableOptions& options) {
  const std::size_t width = info.shape[1];
  const std::vector<std::string> headings = info.along(1).names();
  std::vector<bool> are_labels(width);
  for (const auto& [column, texts] : info.texts) are_labels[column] = true;
  if (width > 1 && !headings.empty() && info.texts.empty() &&
      options.labels.value_or(!headings[0].empty() && names_an_index(headings[0])))
    are_labels[0] = true;

  Table table{info.shape[0]};
  table.down = info.along(0);
  table.across.name = info.along(1).name;
  std::string label_heading = table.down.name;
  Positions kept;
  if (options.columns.are_given()) {
    if (!headings.empty() &&
        options.labels.value_or(!headings[0].empty() && names_an_index(headings[0])))
      are_labels[0] = true;
    const ColumnChoice choice =
        Columns{info.name, width, headings, are_labels}.choose(options.columns);
    kept = choice.all();
    for (std::size_t k = 0; k < kept.size(); ++k) {
      const auto text = info.texts.find(kept[k]);
      if (k + choice.groups.size() >= kept.size()) {
        table.group_names.push_back(text != info.texts.end() ? text->second
                                                             : std::vector<std::string>());
      } else if (text != info.texts.end()) {
        refuse("{}: its column {} holds no real numbers", info.name, heading_of(info, kept[k]));
      }
    }
    table.chosen = choice.compacted();
  }
  for (std::size_t column = 0;
       column < width && options.points && options.columns.coordinates.empty(); ++column) {
    if (std::ranges::count(kept, column) == 0) require_unmixed(info, values, column);
  }
  for (std::size_t column = 0; column < width && !table.chosen; ++column) {
    if (are_labels[column]) {
      label_heading = take_labels(info, values, column, table);
    } else {
      kept.push_back(column);
    }
  }
  if (kept.empty() || table.rows == 0) refuse("{}: it holds no table of numbers", info.name);
  table.columns = kept.size();
  table.values = gathered(values, info.shape, 1, kept);
  for (std::size_t k = 0; k < kept.size() && !headings.empty(); ++k)
    table.across.labels.push_back(headings[kept[k]]);
  if (!options.may_count && options.expected_values == 0)
    take_named_axes(table, label_heading, '.', info.name, options);
  return array_of(std::move(table),
                  {.name = info.name, .kind = info.kind, .white = info.white, .notes = info.notes});
}

}  // namespace wbary::io
