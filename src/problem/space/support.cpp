#include "problem/space/support.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/text.h"
#include "geometry/cloud/cloud.h"
#include "network/root.h"
#include "problem/match.h"
#include "problem/space/kinds.h"

namespace wbary {
namespace {

class SupportSpace final : public ListedSpace {
 public:
  explicit SupportSpace(SpaceInputs inputs) : ListedSpace(std::move(inputs)) {
    comm_.agree([&] {
      check_shapes();
      const auto support = std::make_shared<Points>(for_solver(domain_.support));
      if (size_of(reference_.shape) != support->size()) {
        refuse("{} has {} values, but the support {} has {} points", reference_.name,
               size_of(reference_.shape), support_name_, support->size());
      }
      if (reference_.shape.size() == 1) domain_.dimensions = reference_.dimensions;
      if (mine_.empty()) return;
      std::ranges::fill(geometries_, naming(support_name_, [&] {
                          return costs_from(*support, support, kMostStored);
                        }));
      if (holds_own_costs()) own_costs_ = geometry_of_sites({support, support, {metric_}});
    });
  }

 private:
  Points places(std::size_t /*measure*/) const override { return domain_.support; }
};

}  // namespace

ListedSpace::ListedSpace(SpaceInputs inputs) : Space(std::move(inputs)) {
  if (settings_.support) read_support(*settings_.support);
}

void ListedSpace::read_support(const ArraySource& support) {
  support_name_ = support.name;
  std::vector<std::size_t> dimension{1, 0};  // And the column of any latitudes, counted from 1.
  on_root(comm_, [&] {
    const ArrayPtr array = support.open_noting(notes_);
    Shape shape = array->info().shape;
    // One row of a table, against measures of as many bins, is points on a line.
    const bool on_a_line =
        settings_.points ? reference_.points.dimension == 1 : size_of(reference_.shape) > 1;
    if (shape.size() == 2 && shape[0] == 1 && on_a_line) shape = {shape[1]};
    domain_.support = as_points(array->info().name, shape, array->read_all());
    std::vector<std::string> headings = array->info().along(1).labels;
    if (!settings_.points && !settings_.by_position) match_rows(array->info());
    if (headings.size() == domain_.support.dimension)
      match_columns(array->info().name, headings, domain_.support, true);
    if (const std::optional<Globe> globe = Globe::of_columns(headings))
      dimension[1] = globe->longitude_first ? 2 : 1;
    dimension[0] = domain_.support.dimension;
    notes_.push_back(fmt::format("{}: a support of {} in {}-D", array->info().name,
                                 counted(domain_.support.size(), "point"), dimension[0]));
  });
  comm_.broadcast(dimension);
  comm_.broadcast(domain_.support.coordinates);
  domain_.support.dimension = dimension[0];
  domain_.shape = {domain_.support.size()};
  if (!settings_.points && std::holds_alternative<Metric>(settings_.cost))
    take_globe(dimension[1] > 0 ? std::optional(Globe{dimension[1] == 2}) : std::nullopt,
               std::ranges::max(domain_.support.coordinates));
}

void ListedSpace::match_rows(const ArrayInfo& support) {
  const std::vector<std::string> bins =
      reference_.shape.size() == 1 ? reference_.along(0).names() : std::vector<std::string>();
  const std::vector<std::string> rows = support.along(0).names();
  const std::optional<Positions> found = positions_of(bins, rows);
  // With a cost array, the support places the barycenter's points and not the bins.
  if (!found || rows.size() != domain_.support.size() ||
      !std::holds_alternative<Metric>(settings_.cost))
    return;
  const auto absent = std::ranges::count(*found, kAbsent);
  if (bins.empty() || (absent > 0 && (only_count(rows) || only_count(bins)))) return;
  if (absent > 0)
    refuse_unmatched(fmt::format(
        "{} cannot be matched with the rows of the support {}, which have no {}", reference_.name,
        support.name, excerpt(bins[std::ranges::find(*found, kAbsent) - found->begin()])));
  domain_.support.coordinates =
      gathered(domain_.support.coordinates, {rows.size(), domain_.support.dimension}, 0, *found);
}

void ListedSpace::match_columns(const std::string& name, std::vector<std::string>& headings,
                                Points& points, bool may_drop) {
  const std::vector<std::string>& wanted = reference_.headings;
  if (headings.empty() || wanted.empty() || headings == wanted || settings_.by_position) return;
  std::vector<std::size_t> columns;
  for (const std::string& heading : wanted) {
    auto found = std::ranges::find(headings, heading);
    if (found == headings.end())
      found = std::ranges::find(headings, lower_case(heading), lower_case);
    const auto column = static_cast<std::size_t>(found - headings.begin());
    if (found != headings.end() && std::ranges::count(columns, column) == 0)
      columns.push_back(column);
  }
  const auto both =
      fmt::format("{} has the columns {}, but {} has {}", name, fmt::join(headings, ", "),
                  reference_.name, fmt::join(wanted, ", "));
  if (columns.size() == wanted.size() && (may_drop || headings.size() == wanted.size())) {
    points = with_columns(points, columns);
    headings = wanted;
  } else if (columns.empty() && are_unnamed(headings) != are_unnamed(wanted)) {
    return;
  } else if (headings.size() == wanted.size()) {
    refuse_unmatched(both);
  } else {
    refuse("{}; choose the coordinates with ‹columns›", both);
  }
}

SpacePtr support_space(SpaceInputs inputs) {
  return std::make_unique<SupportSpace>(std::move(inputs));
}

}  // namespace wbary
