#include "problem/space/cost_array.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/dense/matrix.h"
#include "geometry/grid/recognize.h"
#include "geometry/shared.h"
#include "problem/match.h"
#include "problem/space/cost_labels.h"
#include "problem/space/kinds.h"
#include "problem/space/support.h"

namespace wbary {
namespace {

bool may_be_grid(std::size_t atoms, std::size_t points) {
  return atoms == points && atoms * points >= kFewCosts;
}

class CostArraySpace final : public ListedSpace {
 public:
  explicit CostArraySpace(SpaceInputs inputs)
      : ListedSpace(std::move(inputs)), cost_(std::get<ArraySource>(settings_.cost)) {
    ArrayPtr array;
    comm_.agree([&] {
      if (mine_.empty()) return;
      std::vector<std::string> notes;
      array = cost_.open_noting(comm_.is_root() ? notes_ : notes);
      if (!settings_.by_position)
        array = match_with_cost(std::move(array), task_, reference_, mine_, notes_);
      check_shape(array->info().shape);
      const Dimension& columns = array->info().along(each_ ? 2 : 1);
      const bool same_bins = atoms_ == points_ && reference_.shape.size() == 1;
      domain_.dimensions = !only_count(columns.names()) ? shared({columns})
                           : same_bins                  ? reference_.dimensions
                                                        : nullptr;
      share_.agent_ranks->size() > 1 ? read_own_rows(*array) : read_whole(*array);
    });
    join_rows(array.get());
    broadcast_dimensions(domain_.dimensions, share_.leader, comm_);
    broadcast_layout(reference_, share_.leader, comm_);
    domain_.shape = {static_cast<std::size_t>(comm_.max(static_cast<double>(points_)))};
    has_common_bins_ = domain_.shape[0] == size_of(reference_.shape);
    if (settings_.support && domain_.support.size() != domain_.shape[0]) {
      refuse("the support {} has {} points, but the cost {} has {} columns", support_name_,
             domain_.support.size(), cost_.name, domain_.shape[0]);
    }
  }

 private:
  Points places(std::size_t measure) const override {
    if (settings_.support) return domain_.support;
    if (mine_[measure].ticks().empty())
      settings_.origins.reject(
          "cost", "a matrix does not say where its points are, so a map needs ‹support›");
    return {1, mine_[measure].ticks()};
  }

  void check_shape(const Shape& shape) {
    each_ = shape.size() == 3;
    if ((shape.size() != 2 && !each_) ||
        (each_ && (shape[0] != share_.total || task_ == Task::kTransport))) {
      refuse("{}: the cost has shape {}, but must be (atoms, points){}", cost_.name, to_text(shape),
             task_ == Task::kTransport
                 ? ""
                 : fmt::format(", or ({}, atoms, points) for one cost a measure", share_.total));
    }
    atoms_ = shape[shape.size() - 2];
    points_ = shape.back();
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      const std::size_t size = mine_[k].mass.size();
      const bool is_source = task_ != Task::kTransport || k == 0;
      const bool is_target = task_ == Task::kDistances || !is_source;
      if ((is_source && size != atoms_) || (is_target && size != points_)) {
        refuse("{}: the cost has {} rows (atoms) and {} columns (points), but {} has {} bins{}",
               cost_.name, atoms_, points_, mine_[k].name, size,
               task_ != Task::kDistances && size == (is_source ? points_ : atoms_)
                   ? "; is the cost transposed?"
                   : "");
      }
    }
  }

  bool seeks_grid() const {
    return settings_.recognizes_grids && !each_ && may_be_grid(atoms_, points_);
  }

  std::string name_of(std::size_t k) const {
    return each_ ? fmt::format("{}[{}]", cost_.name, share_.numbers[k]) : cost_.name;
  }

  GeometryPtr whole(std::size_t k, std::vector<double> costs) const {
    return naming(name_of(k), [&] {
      GeometryPtr grid = seeks_grid() ? recognized_grid(atoms_, points_, costs) : nullptr;
      return grid ? grid
                  : stored_costs(atoms_, points_, std::move(costs),
                                 settings_.needs_own_costs && !each_ ? 1e-13 : 0);
    });
  }

  void read_whole(Array& array) {
    if (!each_) {
      std::ranges::fill(geometries_, whole(0, array.read_all()));
      return;
    }
    Slices costs = array.read(Axis::kFirst, share_.numbers);
    for (std::size_t k = 0; k < mine_.size(); ++k) geometries_[k] = whole(k, std::move(costs[k]));
  }

  std::vector<double> read_rows(Array& array, Range rows) const {
    require_memory(16 * static_cast<double>(rows.size() * points_),
                   fmt::format("{}: {} rows of {} costs", cost_.name, rows.size(), points_));
    std::vector<double> costs(rows.size() * points_);
    array.read_part(each_ ? std::optional(SliceAt{Axis::kFirst, share_.numbers[0]}) : std::nullopt,
                    rows.first * points_, costs);
    return costs;
  }

  void read_own_rows(Array& array) {
    own_ = atoms_of(*share_.agent_ranks, atoms_);
    rows_ = read_rows(array, own_);
    if (seeks_grid()) grid_ = grid_with_costs(read_rows(array, {0, 1}), rows_, own_.first);
  }

  /// The ranks of a split agent must agree on what their rows are part of. Collective.
  void join_rows(Array* array) {
    const AgentRanks& agent_ranks = *share_.agent_ranks;
    const bool is_grid = agent_ranks.greatest(grid_ ? 0 : 1) == 0;
    Allowed all(atoms_, points_, rows_);
    all.lowest = -agent_ranks.greatest(-all.lowest);
    all.highest = agent_ranks.greatest(all.highest);
    comm_.agree([&] {
      if (rows_.empty()) return;
      geometries_[0] = naming(fmt::format("{}, counting from row {}", name_of(0), own_.first), [&] {
        return is_grid && grid_
                   ? grid_geometry(*grid_)
                   : dense_geometry(stored_matrix(own_.size(), points_, std::move(rows_), all));
      });
      if (holds_own_costs() && (settings_.needs_own_costs || (!each_ && atoms_ == points_)))
        own_costs_ = is_grid ? geometries_[0] : whole(0, read_rows(*array, {0, atoms_}));
    });
  }

  const ArraySource& cost_;
  std::size_t atoms_ = 0;
  std::size_t points_ = 0;
  bool each_ = false;  ///< There is one matrix for each measure.
  /// Of an agent that this rank shares: its rows, and the grid whose costs those are.
  Range own_;
  std::vector<double> rows_;
  std::optional<Grid> grid_;
};

}  // namespace

GeometryPtr recognized_grid(std::size_t atoms, std::size_t points, ConstValues costs) {
  const std::optional<Grid> grid =
      may_be_grid(atoms, points) ? grid_with_costs(costs.first(points), costs, 0) : std::nullopt;
  return grid ? grid_geometry(*grid) : nullptr;
}

GeometryPtr stored_costs(std::size_t atoms, std::size_t points, std::vector<double> costs,
                         double slack) {
  if (slack > 0 && atoms == points) even_out(costs, atoms, slack);
  return matrix_geometry(atoms, points, std::move(costs));
}

SpacePtr cost_array_space(SpaceInputs inputs) {
  return std::make_unique<CostArraySpace>(std::move(inputs));
}

}  // namespace wbary
