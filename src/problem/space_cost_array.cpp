// Space for costs that are given as an array.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/dense/matrix.h"
#include "geometry/shared.h"
#include "problem/space.h"

namespace wbary {

void Space::use_cost_array(const ArraySource& cost, const Share& share) {
  const std::string& path = cost.name;
  const std::vector<std::size_t>& numbers = share.numbers;
  const std::size_t total = share.total;
  std::size_t atoms = 0;
  std::size_t points = 0;
  std::vector<double> rows;  // This rank's, of an agent that it shares.
  std::string rows_name;
  comm_.agree([&] {
    if (mine_.empty()) return;
    std::vector<std::string> notes;
    const ArrayPtr array = cost.open_noting(comm_.is_root() ? notes_ : notes);
    const Shape& shape = array->info().shape;
    const bool each = shape.size() == 3;
    if ((shape.size() != 2 && !each) ||
        (each && (shape[0] != total || task_ == Task::kTransport))) {
      refuse("{}: the cost has shape {}, but must be (atoms, points){}", path, to_text(shape),
             task_ == Task::kTransport
                 ? ""
                 : fmt::format(", or ({}, atoms, points) for one cost a measure", total));
    }
    atoms = shape[shape.size() - 2];
    points = shape.back();
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      const std::size_t size = mine_[k].mass.size();
      const bool is_source = task_ != Task::kTransport || k == 0;
      const bool is_target = task_ == Task::kDistances || !is_source;
      if ((is_source && size != atoms) || (is_target && size != points)) {
        refuse("{}: the cost has {} rows (atoms) and {} columns (points), but {} has {} bins{}",
               path, atoms, points, mine_[k].name, size,
               task_ != Task::kDistances && size == (is_source ? points : atoms)
                   ? "; is the cost transposed?"
                   : "");
      }
    }
    if (agent_ranks_.size() > 1) {
      const Range own = atoms_of(agent_ranks_, atoms);
      require_memory(16 * static_cast<double>(own.size() * points),
                     fmt::format("{}: {} rows of {} costs", path, own.size(), points));
      rows.resize(own.size() * points);
      array->read_part(each ? std::optional(SliceAt{Axis::kFirst, numbers[0]}) : std::nullopt,
                       own.first * points, rows);
      rows_name = fmt::format("{}{}, counting from row {}", path,
                              each ? fmt::format("[{}]", numbers[0]) : "", own.first);
      return;
    }
    if (!each) {
      std::ranges::fill(geometries_, naming(path, [&, values = array->read_all()]() mutable {
                          if (settings_.debias && atoms == points) even_out(values, atoms, 1e-13);
                          return matrix_geometry(atoms, points, std::move(values));
                        }));
      return;
    }
    Slices costs = array->read(Axis::kFirst, numbers);
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = naming(fmt::format("{}[{}]", path, numbers[k]),
                              [&] { return matrix_geometry(atoms, points, std::move(costs[k])); });
    }
  });
  Allowed whole(atoms, points, rows);
  whole.lowest = -agent_ranks_.greatest(-whole.lowest);
  whole.highest = agent_ranks_.greatest(whole.highest);
  comm_.agree([&] {
    if (rows.empty()) return;
    geometries_[0] = naming(rows_name, [&, count = rows.size() / points] {
      return dense_geometry(stored_matrix(count, points, std::move(rows), whole));
    });
  });
  domain_.shape = {static_cast<std::size_t>(comm_.max(static_cast<double>(points)))};
  if (settings_.support && domain_.support.size() != domain_.shape[0]) {
    refuse("the support {} has {} points, but the cost {} has {} columns", support_name_,
           domain_.support.size(), path, domain_.shape[0]);
  }
}

}  // namespace wbary
