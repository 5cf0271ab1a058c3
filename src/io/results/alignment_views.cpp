#include "io/results/alignment_views.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/text.h"
#include "io/export.h"
#include "io/results/canvas.h"
#include "io/table/cells.h"
#include "maps/alignment.h"

namespace wbary::io {
namespace {

constexpr std::array<std::array<std::uint8_t, 3>, 10> kInks{{{90, 170, 255},
                                                             {255, 160, 60},
                                                             {110, 210, 110},
                                                             {250, 100, 100},
                                                             {190, 150, 240},
                                                             {240, 230, 110},
                                                             {100, 220, 220},
                                                             {250, 150, 210},
                                                             {190, 140, 110},
                                                             {180, 180, 180}}};

struct GroupFigures {
  explicit GroupFigures(const Store& result)
      : keys(result.read_strings("/agents/keys")),
        rows(result.read("/agents/rows")),
        before(result.read("/agents/before")),
        after(result.read("/agents/after")) {
    if (rows.size() != keys.size() || before.size() != keys.size() || after.size() != keys.size())
      refuse("the result is damaged: its groups' figures differ in number");
  }

  std::vector<std::string> keys;
  std::vector<double> rows, before, after;
};

/// One curve for each group, from its quantiles.
Canvas distributions(const std::vector<ConstValues>& groups, double lowest, double highest,
                     const std::string& title) {
  constexpr std::size_t kWidth = 380;
  constexpr std::size_t kHeight = 170;
  Canvas canvas(kHeight + 2 * kMargin + 8, kWidth);
  canvas.write(title, kMargin / 2.0, kWidth / 2.0);
  const auto column_of = [&](double x) {
    return 20 +
           (kWidth - 40) *
               (highest > lowest ? std::clamp((x - lowest) / (highest - lowest), 0.0, 1.0) : 0.5);
  };
  constexpr double kBase = kMargin + kHeight;
  canvas.fill(kBase + 2, 20, kBase + 3, kWidth - 20);
  canvas.write(fmt::format("{:.4g}", lowest), kBase + 18, 50);
  canvas.write(fmt::format("{:.4g}", highest), kBase + 18, kWidth - 50);
  for (std::size_t k = groups.size(); k-- > 0;) {
    canvas.ink = kInks.at(k % kInks.size());
    for (std::size_t step = 1; step < kQuantiles; ++step) {
      const double row = kBase - static_cast<double>(kHeight * step) / (kQuantiles - 1);
      const auto [left, right] =
          std::minmax({column_of(groups[k][step - 1]), column_of(groups[k][step])});
      canvas.fill(row, left - 1, row + 2, right + 1);
    }
  }
  return canvas;
}

}  // namespace

std::vector<std::string> aligned_names(const Store& result) {
  return result.read_strings("/columns");
}

std::string alignment_summary(const Store& result) {
  constexpr std::size_t kShown = 30;
  const GroupFigures groups(result);
  std::size_t width = 5;
  for (const std::string& key : groups.keys) width = std::clamp<std::size_t>(key.size(), width, 40);
  std::string text = fmt::format("  {:<{}} {:>9}  W₂ to the barycenter: before      after", "group",
                                 width, "rows");
  for (std::size_t k = 0; k < std::min(groups.keys.size(), kShown); ++k)
    text += fmt::format("\n  {:<{}} {:>9.0f} {:>29.4g} {:>10.4g}", groups.keys[k], width,
                        groups.rows[k], groups.before[k], groups.after[k]);
  if (groups.keys.size() > kShown)
    text += fmt::format("\n  and {} more, in /agents", groups.keys.size() - kShown);
  return text;
}

std::string alignment_preview(const Store& result) {
  constexpr std::size_t kShownAxes = 3;
  const GroupFigures groups(result);
  const std::vector<std::string> names = result.read_strings("/coordinates/names");
  const std::vector<double> quantiles = result.read("/agents/quantiles");
  if (names.empty() || quantiles.size() != groups.keys.size() * 2 * names.size() * kQuantiles)
    refuse("the result is damaged: its quantiles do not fit its groups");
  std::vector<Canvas> strips;
  for (std::size_t axis = 0; axis < std::min(names.size(), kShownAxes); ++axis) {
    std::array<std::vector<ConstValues>, 2> sides;
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (std::size_t k = 0; k < 2 * groups.keys.size(); ++k) {
      const ConstValues own =
          ConstValues(quantiles).subspan((k * names.size() + axis) * kQuantiles, kQuantiles);
      sides.at(k % 2).push_back(own);
      // An outlier must not squeeze the rest.
      lowest = std::min(lowest, own[1]);
      highest = std::max(highest, own[kQuantiles - 2]);
    }
    const std::string name = names[axis].substr(0, 22);
    strips.push_back(in_a_row({distributions(sides[0], lowest, highest, name + ", before"),
                               distributions(sides[1], lowest, highest, name + ", after")}));
  }
  for (std::size_t k = 0; k < std::min(groups.keys.size(), kInks.size()); ++k) {
    Canvas& line = strips.emplace_back(kMargin, strips[0].width);
    line.ink = kInks.at(k);
    line.write(fmt::format("{}:  W2 from {:.3g} to {:.3g}", groups.keys[k].substr(0, 28),
                           groups.before[k], groups.after[k]),
               kMargin / 2.0, static_cast<double>(line.width) / 2);
  }
  return in_a_column(strips).png();
}

std::string exported_alignment(const Store& result, const std::string& path) {
  const std::vector<double> values = result.read("/aligned");
  if (has_suffix(path, ".npy")) return exported_field(path, {{result.shape("/aligned")}, values});
  if (!is_table_name(path)) refuse("{}: aligned rows are exported as .csv, .tsv or .npy", path);
  const char delimiter = export_delimiter(path);
  const std::vector<std::string> names = aligned_names(result);
  std::vector<std::string> keys = result.read_strings("/agents/keys");
  std::ranges::transform(keys, keys.begin(), text_cell);
  std::string text = std::ranges::count(names, "group") > 0 ? "input" : "group";
  for (const std::string& name : names) text += delimiter + text_cell(name);
  std::size_t next = 0;
  for (const double group : result.read("/groups")) {
    text += '\n';
    if (group >= 0) text += keys.at(static_cast<std::size_t>(group));
    for (std::size_t axis = 0; axis < names.size(); ++axis, ++next) {
      text += delimiter;
      if (!std::isnan(values.at(next)))
        fmt::format_to(std::back_inserter(text), "{}", values.at(next));
    }
  }
  return text + '\n';
}

}  // namespace wbary::io
