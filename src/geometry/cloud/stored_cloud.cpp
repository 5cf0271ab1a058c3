#include <algorithm>
#include <cmath>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/cost_table.h"

namespace wbary {
namespace {

/// With few axes the costs take no time, and keep the bits that a fingerprint is taken of.
bool is_vectorized(const Sites& sites) { return sites.dimension() > 8; }

GeometryPtr tabulate(const Sites& sites) {
  const std::size_t atoms = sites.atoms->size();
  const std::size_t points = sites.points->size();
  require_memory(16 * static_cast<double>(atoms * points),
                 fmt::format("the cost from {} atoms to {} points", atoms, points));
  std::vector<double> cost(atoms * points);
  if (is_vectorized(sites))
    tabulate_costs(*sites.atoms, *sites.points, sites.ground_metric, 1, cost);
  for (std::size_t i = 0; i < atoms && !is_vectorized(sites); ++i) {
    for (std::size_t j = 0; j < points; ++j) cost[i * points + j] = sites.cost(i, j);
  }
  return matrix_geometry(atoms, points, std::move(cost));
}

class StoredCloud final : public Geometry, public CostEntries, public CostSearch {
 public:
  explicit StoredCloud(Sites sites) : sites_(std::move(sites)), unstored_(cloud_geometry(sites_)) {}

  std::size_t atoms() const override { return sites_.atoms->size(); }
  std::size_t points() const override { return sites_.points->size(); }
  std::optional<Sites> sites() const override { return sites_; }
  bool is_distance() const override {
    return sites_.atoms->coordinates == sites_.points->coordinates;
  }
  Effort effort() const override {
    const auto pairs = static_cast<double>(atoms() * points());
    return {pairs, 8 * pairs};
  }
  const CostEntries& entries() const override { return *this; }

  Scale scale() const override { return table().scale(); }
  std::uint64_t fingerprint() const override {
    return is_vectorized(sites_) ? unstored_->fingerprint() : table().fingerprint();
  }
  void row(std::size_t atom, Values out) const override { table().entries().row(atom, out); }
  ConstValues row_view(std::size_t atom, Values spare) const override {
    return table().entries().row_view(atom, spare);
  }
  void column(std::size_t point, Values out) const override {
    table().entries().column(point, out);
  }
  const CostTransforms& transforms() const override { return table().transforms(); }
  std::unique_ptr<Kernel> kernel() const override { return table().kernel(); }

  const CostSearch* search() const override { return this; }
  double most_density() const override { return table().search()->most_density(); }
  /// A tree prunes little in many dimensions.
  void find(Side side, std::span<const Query> queries, double reg, double reach, int threads,
            FunctionRef<void(const Found&)> receive) const override {
    (sites_.dimension() <= 3 ? *unstored_ : table())
        .search()
        ->find(side, queries, reg, reach, threads, receive);
  }
  GeometryPtr among(const Order& atoms, const Order& points) const override {
    return unstored_->search()->among(atoms, points);
  }

 private:
  const Geometry& table() const {
    const std::scoped_lock lock(mutex_);
    if (!stored_) stored_ = tabulate(sites_);
    return *stored_;
  }

  Sites sites_;
  GeometryPtr unstored_;
  mutable std::mutex mutex_;
  mutable GeometryPtr stored_;
};

}  // namespace

GeometryPtr stored_cloud_geometry(Sites sites) {
  return std::make_shared<StoredCloud>(std::move(sites));
}

}  // namespace wbary
