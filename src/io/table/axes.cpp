#include "io/table/axes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "base/refuse.h"
#include "base/text.h"
#include "io/table/table_layout.h"

namespace wbary::io {
namespace {

/// Without its unit, in lower case and without spaces.
std::string stem_of(std::string_view heading) {
  std::string stem = lower_case(trim(heading.substr(0, heading.find_first_of("([,"))));
  if (stem.size() > 3) stem.resize(std::min(stem.size(), stem.find('/')));
  std::erase_if(stem, [](char c) { return c == ' ' || c == '_' || c == '.' || c == '-'; });
  return stem;
}

/// Rows along such an axis can only be the bins of spectra.
bool is_spectral(std::string_view heading) {
  constexpr std::array<std::string_view, 13> kWords{
      "mz", "m/z", "nm", "ppm", "lambda", "λ", "wl", "freq", "hz", "ev", "kev", "2theta", "cm1"};
  constexpr std::array<std::string_view, 8> kStarts{"wavelength", "wavenumber", "frequency",
                                                    "energy",     "ramanshift", "chemicalshift",
                                                    "wellenl",    "longueurd"};
  const std::string stem = stem_of(heading);
  return std::ranges::count(kWords, stem) > 0 ||
         std::ranges::any_of(kStarts,
                             [&](std::string_view start) { return stem.starts_with(start); });
}

bool has_even_steps(ConstValues line, double slack) {
  const double step = (line.back() - line[0]) / static_cast<double>(line.size() - 1);
  for (std::size_t k = 1; k < line.size(); ++k) {
    if (!(std::abs(line[k] - line[k - 1] - step) <= slack * std::abs(step))) return false;
  }
  return true;
}

std::vector<double> line_of(const Table& table, bool row, std::size_t index) {
  std::vector<double> line(row ? table.columns : table.rows);
  for (std::size_t k = 0; k < line.size(); ++k)
    line[k] = table.values[row ? index * table.columns + k : k * table.columns + index];
  return line;
}

/// Whether the first row, or the first column, runs one way, and is too long or too unlike the rest
/// for that to be chance. Measures that change smoothly make their neighbours run that way too.
bool looks_like_an_axis(const Table& table, bool row) {
  const std::size_t others = row ? table.rows : table.columns;
  const std::vector<double> first = line_of(table, row, 0);
  if (first.size() < 3 || others < 2 || direction_of(first) == 0) return false;
  const std::vector<double> second = line_of(table, row, 1);
  const auto is_whole = [](double value) { return value == std::floor(value); };
  const auto [lowest, highest] = std::ranges::minmax(first);
  bool fractions = false;
  double largest = 0;
  for (std::size_t index = 1; index < others; ++index) {
    for (const double value : line_of(table, row, index)) {
      fractions = fractions || !is_whole(value);
      largest = std::max(largest, value);
    }
  }
  const bool even = has_even_steps(first, 0.1);
  const bool apart = lowest > largest;
  if (direction_of(second) == direction_of(first) &&
      (has_even_steps(second, 1e-3) || !(even || apart)))
    return false;
  if (fractions && std::ranges::all_of(first, is_whole) && (even || first.size() >= 5)) return true;
  // Beside a column of names, a row far above its neighbour is the header.
  const auto below = [bar = lowest / 10](double value) { return value < bar; };
  if (row && !table.down.labels.empty() && first.size() >= 4 && std::ranges::all_of(second, below))
    return true;
  return first.size() >= 8 ||
         (first.size() >= 5 && (apart || (highest > 4 * largest && lowest > 0)));
}

/// Numbers, perhaps all with the same unit behind them, which is then the axis's name.
Dimension ticks_of(const std::vector<std::string>& cells, char decimal) {
  Dimension axis;
  for (const std::string& cell : cells) {
    const auto number = [&](std::string_view text) {
      const std::optional<double> value = parse_spelled(trim(text), decimal);
      return value ? value : parse_spelled(trim(text), decimal == ',' ? '.' : ',');
    };
    std::optional<double> value = number(cell);
    const std::size_t end =
        value ? cell.size() : std::min(cell.size(), cell.find_first_not_of("0123456789+-.,"));
    if (!value) value = number(std::string_view(cell).substr(0, end));
    const std::string_view unit = trim(std::string_view(cell).substr(end));
    if (!value || !(std::abs(*value) < 1e100) || (!axis.ticks.empty() && unit != axis.name))
      return {};
    axis.name = unit;
    axis.ticks.push_back(*value);
  }
  const bool distinct = std::set(axis.ticks.begin(), axis.ticks.end()).size() == cells.size();
  return distinct && cells.size() > 1 ? axis : Dimension();
}

/// An uneven axis with one spoilt cell must not pass for names, whose bins lie evenly.
void refuse_spoilt_axis(const std::vector<std::string>& cells, char decimal,
                        const std::string& name, std::string_view flag) {
  std::vector<double> places;
  std::vector<std::size_t> spoilt;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const double value = parse_spelled(trim(cells[k]), decimal).value_or(NAN);
    std::isfinite(value) ? places.push_back(value) : spoilt.push_back(k);
  }
  if (spoilt.size() != 1 || places.size() < 3 || direction_of(places) == 0 ||
      has_even_steps(places, 1e-9))
    return;
  refuse(
      "{}: its axis has {} at place {}, which is no finite number; mend it, or take the axis for "
      "names with ‹{}› yes",
      name, excerpt(cells[spoilt[0]]), spoilt[0] + 1, flag);
}

void take_column(Table& table, std::size_t column, const std::string& name) {
  table.down.ticks = line_of(table, false, column);
  table.down.name = table.across.labels.empty() ? "" : table.across.labels[column];
  for (std::size_t row = 0; row < table.rows; ++row) {
    if (!(std::abs(table.down.ticks[row]) < 1e100))
      refuse("{}: {}: the axis has no finite value there", name,
             table.lines.empty() ? fmt::format("row {}", row)
                                 : fmt::format("line {}", table.lines[row]));
  }
  table.notes.push_back(fmt::format(
      "took {} as the axis",
      table.across.labels.empty() ? "the first column" : "the column " + excerpt(table.down.name)));
  std::size_t at = 0;
  std::erase_if(table.values, [&](double /*value*/) { return at++ % table.columns == column; });
  if (!table.across.labels.empty())
    table.across.labels.erase(table.across.labels.begin() + static_cast<std::ptrdiff_t>(column));
  --table.columns;
}

/// The column whose heading makes it the axis. A word such as "mass" or "x" may also head data, so
/// its values must run one way, or be the first of two columns.
std::optional<std::size_t> named_axis(const Table& table) {
  if (std::ranges::count_if(table.across.labels, is_spectral) == 1)
    return static_cast<std::size_t>(std::ranges::find_if(table.across.labels, is_spectral) -
                                    table.across.labels.begin());
  if (std::ranges::count_if(table.across.labels, names_an_axis) != 1) return std::nullopt;
  const auto column = static_cast<std::size_t>(
      std::ranges::find_if(table.across.labels, names_an_axis) - table.across.labels.begin());
  const bool runs = table.rows > 2 && direction_of(line_of(table, false, column)) != 0;
  const bool of_a_pair = table.columns == 2 &&
                         (column == 0 || stem_of(table.across.labels[0]) == "intensity") &&
                         stem_of(table.across.labels[column]) != "x";
  return runs || of_a_pair ? std::optional(column) : std::nullopt;
}

}  // namespace

bool names_an_axis(std::string_view heading) {
  constexpr std::array<std::string_view, 17> kWords{
      "mass",  "x",     "t",   "time",    "hour", "year", "position", "distance",     "depth",
      "angle", "shift", "bin", "channel", "size", "age",  "rt",       "retentiontime"};
  return is_spectral(heading) || std::ranges::count(kWords, stem_of(heading)) > 0;
}

void take_named_axes(Table& table, std::string_view label_heading, char decimal,
                     const std::string& name, const TableOptions& options) {
  const auto place = [&](Dimension& dimension) {
    Dimension axis = ticks_of(dimension.labels, decimal);
    dimension.ticks = std::move(axis.ticks);
    if (!axis.name.empty()) dimension.name = axis.name;
  };
  // One row is a lone peak, unless it may be a histogram whose bins have such names.
  const bool may_take =
      options.labels.value_or(true) && table.columns > 1 && (table.rows > 1 || table.columns == 2);
  if (const std::optional<std::size_t> named = may_take ? named_axis(table) : std::nullopt) {
    const std::string& heading = table.across.labels[*named];
    table.by_columns = is_spectral(heading) || stem_of(heading) == "mass";
    take_column(table, *named, name);
  } else if (label_heading.empty() || !names_an_index(label_heading)) {
    if (table.down.ticks.empty()) place(table.down);
    if (!label_heading.empty()) table.down.name = label_heading;
    table.by_columns = !table.down.ticks.empty() && is_spectral(label_heading) &&
                       ticks_of(table.across.labels, decimal).ticks.empty();
  }
  place(table.across);
  if (table.down.ticks.empty() && names_an_axis(label_heading)) {
    table.across.name = label_heading;
    table.down.name.clear();
  }
}

void find_axes(Table& table, std::string_view label_heading, std::size_t column, char decimal,
               const std::string& name, const TableOptions& options) {
  if (!options.header && table.across.labels.empty() && looks_like_an_axis(table, true) &&
      table.columns > 2) {
    refuse(
        "{}: line {} runs one way, like an axis, so it may be a header and not data; say which "
        "with ‹header› yes or ‹header› no",
        name, table.lines[0]);
  }
  take_named_axes(table, label_heading, decimal, name, options);
  if (!options.labels && table.down.labels.empty() && table.down.ticks.empty() &&
      looks_like_an_axis(table, false)) {
    if (table.columns > 2) {
      refuse(
          "{}: column {} runs one way, so it may be an axis or an index and not data; say which "
          "with ‹labels› yes or ‹labels› no",
          name, column);
    }
    take_column(table, 0, name);
    table.across.ticks.clear();
  }
  if (!options.header && !table.by_columns)
    refuse_spoilt_axis(table.across.labels, decimal, name, "header");
  if (!options.labels && names_an_axis(label_heading))
    refuse_spoilt_axis(table.down.labels, decimal, name, "labels");
}

}  // namespace wbary::io
