#include "geometry/mesh/mesh.h"

#include <algorithm>

#include "base/text.h"
#include "base/vector_ops.h"
#include "geometry/shared.h"
#include "problem/mesh_array.h"
#include "problem/space/kinds.h"

namespace wbary {
namespace {

class MeshSpace final : public Space {
 public:
  explicit MeshSpace(SpaceInputs inputs, const ArraySource& source)
      : Space(std::move(inputs)), name_(source.name) {
    comm_.agree([&] {
      check_shapes();
      const std::size_t values = size_of(reference_.shape);
      std::vector<std::string> ignored;
      const std::shared_ptr<const Mesh> mesh =
          mesh_in(*source.open_noting(comm_.is_root() ? notes_ : ignored), values);
      if (values != mesh->size)
        refuse("{} has {}, but the mesh {} has {} vertices", reference_.name,
               counted(values, "value"), name_, mesh->size);
      const GeometryPtr whole = costs_.emplace(*mesh, !settings_.geodesic).geometry;
      const Range own = atoms_of(*share_.agent_ranks, values);
      const Order all = all_of(values);
      std::ranges::fill(
          geometries_,
          own.size() == values
              ? whole
              : whole->search()->among({all.data() + own.first, all.data() + own.last}, all));
      if (holds_own_costs()) own_costs_ = whole;
      domain_.shape = {values};
      domain_.support = mesh->vertices;
      domain_.triangles = mesh->triangles;
      if (reference_.shape.size() == 1) domain_.dimensions = reference_.dimensions;
      description_ =
          fmt::format("{} vertices{}", values,
                      costs_->parts > 1 ? fmt::format(" in {} parts", costs_->parts) : "");
    });
  }

 private:
  Points places(std::size_t /*measure*/) const override {
    if (domain_.support.size() == 0)
      settings_.origins.reject("mesh", "a table of edges has no places for a map");
    return domain_.support;
  }

  /// No mass moves between parts, so each must hold the same share of every measure. Shares that
  /// differ only as stored numbers do are made equal.
  void check_masses() override {
    constexpr double kRounding = 1e-6;
    const std::size_t parts = costs_ ? costs_->parts : 1;
    if (parts == 1 || settings_.keeps_totals) return;
    const Order& part_of = costs_->part_of;
    const auto shares_of = [&](const Measure& measure) {
      std::vector<double> shares(parts);
      for (std::size_t k = 0; k < part_of.size(); ++k) shares[part_of[k]] += measure.mass[k];
      return shares;
    };
    std::vector<double> wanted =
        comm_.rank() == share_.leader ? shares_of(mine_[0]) : std::vector<double>();
    comm_.broadcast(wanted, share_.leader);
    comm_.agree([&] {
      for (Measure& measure : mine_) {
        const std::vector<double> shares = shares_of(measure);
        for (std::size_t k = 0; k < part_of.size(); ++k) {
          const double own = shares[part_of[k]];
          const double other = wanted[part_of[k]];
          if (std::abs(own - other) > kRounding * other)
            refuse(
                "{}: no path leads out of the part with vertex {}, which holds {:.7g}% of {} but "
                "{:.7g}% of {}; "
                "‹unbalanced› allows that, and ‹mask› can leave a part out",
                name_, k, 100 * own, measure.name, 100 * other, reference_.name);
          if (own > 0) measure.mass[k] *= other / own;
        }
      }
    });
  }

  std::string name_;
  std::optional<MeshCosts> costs_;
};

}  // namespace

SpacePtr mesh_space(SpaceInputs inputs, const ArraySource& mesh) {
  return std::make_unique<MeshSpace>(std::move(inputs), mesh);
}

}  // namespace wbary
