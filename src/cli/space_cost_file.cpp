// Space for --cost FILE.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "base/refuse.h"
#include "cli/space.h"

namespace wbary::cli {

using io::to_text;

void Space::use_cost_file(std::span<const std::size_t> numbers, std::size_t total) {
  const std::string path = settings_.text("cost");
  std::size_t points = 0;
  comm_.agree([&] {
    if (mine_.empty()) return;
    if (std::error_code ignored; !std::filesystem::exists(io::file_of(path), ignored)) {
      settings_.reject("cost", "it is neither a file nor one of sqeuclidean, euclidean, cityblock");
    }
    std::vector<std::string> notes;
    const io::ArrayPtr array = open_side_file(settings_, "cost", comm_.is_root() ? notes_ : notes);
    const io::Shape& shape = array->info().shape;
    const bool each = shape.size() == 3;
    if ((shape.size() != 2 && !each) ||
        (each && (shape[0] != total || settings_.command() == kTransport))) {
      refuse("{}: the cost has shape {}, but must be (atoms, points){}", path, to_text(shape),
             settings_.command() == kTransport
                 ? ""
                 : fmt::format(", or ({}, atoms, points) for one cost a measure", total));
    }
    const std::size_t atoms = shape[shape.size() - 2];
    points = shape.back();
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      const std::size_t size = mine_[k].mass.size();
      const bool is_source = settings_.command() != kTransport || k == 0;
      const bool is_target = settings_.command() == kDistances || !is_source;
      if ((is_source && size != atoms) || (is_target && size != points)) {
        refuse("{}: the cost has {} rows (atoms) and {} columns (points), but {} has {} bins{}",
               path, atoms, points, mine_[k].name, size,
               settings_.command() != kDistances && size == (is_source ? points : atoms)
                   ? "; is the cost transposed?"
                   : "");
      }
    }
    if (!each) {
      std::ranges::fill(geometries_, naming(path, [&, values = array->read_all()]() mutable {
                          return matrix_geometry(atoms, points, std::move(values));
                        }));
      return;
    }
    io::Slices costs = array->read(io::Axis::kFirst, numbers);
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = naming(fmt::format("{}[{}]", path, numbers[k]),
                              [&] { return matrix_geometry(atoms, points, std::move(costs[k])); });
    }
  });
  domain_.shape = {static_cast<std::size_t>(comm_.max(static_cast<double>(points)))};
  if (settings_.has("support") && domain_.support.size() != domain_.shape[0]) {
    refuse("the support {} has {} points, but the cost {} has {} columns",
           settings_.text("support"), domain_.support.size(), path, domain_.shape[0]);
  }
}

}  // namespace wbary::cli
