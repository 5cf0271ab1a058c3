#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/logs.h"
#include "base/parallel.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/cloud_ops.h"
#include "geometry/cloud/screening.h"
#include "geometry/dense/matrix.h"

namespace wbary {
namespace {

struct Moments {
  double mass = 0;
  double mean = 0;
  double variance = 0;
};

Moments moments_of(const Points& points, ConstValues mass, std::size_t axis) {
  Moments moments{vec::sum(mass)};
  if (moments.mass == 0) return moments;
  for (std::size_t k = 0; k < mass.size(); ++k)
    moments.mean += mass[k] / moments.mass * place_of(points, k)[axis];
  for (std::size_t k = 0; k < mass.size(); ++k) {
    const double offset = place_of(points, k)[axis] - moments.mean;
    moments.variance += mass[k] / moments.mass * offset * offset;
  }
  return moments;
}

class CloudGeometry final : public Geometry,
                            public CostEntries,
                            public CostTransforms,
                            public CostSearch {
 public:
  explicit CloudGeometry(Sites sites)
      : sites_(std::move(sites)),
        atoms_(sites_.atoms),
        own_points_(sites_.points),
        points_(sites_.points == sites_.atoms ? atoms_ : own_points_) {}

  std::size_t atoms() const override { return sites_.atoms->size(); }
  std::size_t points() const override { return sites_.points->size(); }
  std::optional<Sites> sites() const override { return sites_; }
  bool is_distance() const override {
    return sites_.atoms->coordinates == sites_.points->coordinates;
  }
  /// Its kernel holds only the trees.
  Effort effort() const override {
    return {static_cast<double>(atoms() * points()),
            10 * static_cast<double>((atoms() + points()) * sites_.dimension())};
  }
  const CostEntries& entries() const override { return *this; }
  const CostTransforms& transforms() const override { return *this; }

  Scale scale() const override {
    std::call_once(measured_, [&] { scale_ = measure(); });
    return scale_;
  }

  /// That of the stored matrix, up to any size that could have been stored.
  std::uint64_t fingerprint() const override {
    std::uint64_t hash = points();
    if (effort().product_work > 0x1p32) {
      hash = hash_combine(hash, static_cast<std::uint64_t>(sites_.ground_metric.metric));
      return hash_values(hash_values(hash, sites_.atoms->coordinates), sites_.points->coordinates);
    }
    std::vector<double> costs(points());
    for (std::size_t atom = 0; atom < atoms(); ++atom) {
      Cancellation::check();
      row(atom, costs);
      hash = hash_values(hash, costs);
    }
    return hash;
  }

  void row(std::size_t atom, Values out) const override {
    for (std::size_t j = 0; j < points(); ++j) out[j] = sites_.cost(atom, j);
  }
  void column(std::size_t point, Values out) const override {
    for (std::size_t i = 0; i < atoms(); ++i) out[i] = sites_.cost(i, point);
  }

  void min_rows(ConstValues g, Values out, Workspace& work) const override {
    minima(atoms_, points_, g, out, work);
  }
  void min_columns(ConstValues f, Values out, Workspace& work) const override {
    minima(points_, atoms_, f, out, work);
  }

  /// Exact for the squared distance. For the others it is Jensen's bound.
  double product_cost(ConstValues a, ConstValues b, Workspace& /*work*/) const override {
    const Metric metric = sites_.ground_metric.metric;
    double mean = 0;
    for (std::size_t axis = 0; axis < sites_.dimension(); ++axis) {
      const Moments from = moments_of(*sites_.atoms, a, axis);
      const Moments to = moments_of(*sites_.points, b, axis);
      const double gap = from.mean - to.mean;
      const double square = from.variance + to.variance + gap * gap;
      mean += metric == Metric::kCityBlock ? std::sqrt(square) : square;
    }
    if (metric == Metric::kEuclidean) mean = std::sqrt(mean);
    if (metric == Metric::kHaversine) mean = std::numbers::pi / 2 * std::sqrt(mean);
    if (metric == Metric::kSquaredHaversine) mean *= std::numbers::pi * std::numbers::pi / 4;
    return vec::sum(a) * vec::sum(b) * mean;
  }

  const CostSearch* search() const override { return this; }
  /// Its own kernel stores nothing, so longer rows would trade too much memory for their speed.
  double most_density() const override {
    constexpr double kLongestRow = 500;
    return std::min(0.25, kLongestRow / static_cast<double>(points()));
  }

  void find(Side side, std::span<const Query> queries, double reg, double reach, int threads,
            FunctionRef<void(const Found&)> receive) const override {
    const Cloud& from = side == kAtoms ? atoms_ : points_;
    const PointTree& over = (side == kAtoms ? points_ : atoms_).tree();
    const PointTree& order = from.tree();
    const Buffer memory(Envelope::room(over));
    const Rows values(static_cast<std::size_t>(threads), cloud::scratch_size(over));
    std::vector<Order> partners(values.size(), Order(over.size()));
    for (std::size_t query = 0; query < queries.size(); ++query) {
      const Envelope envelope(over, sites_.ground_metric, queries[query].scalings, reg,
                              memory.data(), threads);
      for_each_place(threads, order.size(), [&](std::size_t place, std::size_t thread) {
        const std::size_t member = order.point_at(place);
        if (!is_wanted(queries[query], member)) return;
        const auto [least, count] =
            cloud::find_near(envelope, place_of(from.points(), member), reach,
                             partners[thread].data(), values[thread].data());
        if (count > 0)
          receive({query, member, place, std::span(partners[thread]).first(count),
                   values[thread].first(count), least, thread});
      });
    }
  }

  GeometryPtr among(const Order& atoms, const Order& points) const override {
    const auto kept = std::make_shared<Points>(some_of(*sites_.points, points));
    const bool same = atoms == points && is_distance();
    return stored_or_cloud_geometry(
        {same ? kept : std::make_shared<Points>(some_of(*sites_.atoms, atoms)), kept,
         sites_.ground_metric},
        kFewCostsToSearch);
  }

  std::unique_ptr<Kernel> kernel() const override {
    return cloud_kernel(atoms_, points_, sites_.ground_metric);
  }

 private:
  /// The extremes are those over the points' bounding box.
  Scale measure() const {
    const Extent extent(*sites_.points);
    Scale scale{kInfinity};
    for (std::size_t atom = 0; atom < atoms(); ++atom) {
      const auto [least, most] =
          extent.costs_from(place_of(*sites_.atoms, atom), sites_.ground_metric);
      scale = {std::min(scale.lowest, least), std::max(scale.highest, most),
               std::max(scale.spread, most - least)};
    }
    std::vector<double> costs(points());
    std::vector<double> steps;
    for (std::size_t atom = 0; atom < atoms(); atom += sampling_stride(atoms())) {
      Cancellation::check();
      row(atom, costs);
      steps.push_back(step_of_row(costs));
    }
    scale.step = typical_step(std::move(steps), scale.spread, points());
    return scale;
  }

  void minima(const Cloud& from, const Cloud& over, ConstValues potential, Values out,
              Workspace& work) const {
    if (cloud::is_worth_screening(over.points(), sites_.ground_metric)) {
      return cloud::screen(
          from.points(), over.points(), potential, work.threads(),
          [](std::size_t /*index*/) { return BestCandidates(1, -kLogZero); },
          [&](std::size_t index, const BestCandidates& best) { out[index] = best.least(); });
    }
    const Envelope envelope(over.tree(), sites_.ground_metric, potential, 1,
                            work.take(Envelope::room(over.tree())), work.threads());
    const PointTree& order = from.tree();
    parallel_for(work.threads(), order.size(), [&](std::size_t place, std::size_t /*thread*/) {
      const std::size_t index = order.point_at(place);
      BestCandidates best(1, -kLogZero);
      cloud::find_best(envelope, place_of(from.points(), index), best);
      out[index] = best.least();
    });
  }

  Sites sites_;
  Cloud atoms_;
  Cloud own_points_;
  const Cloud& points_;
  mutable std::once_flag measured_;
  mutable Scale scale_;
};

void require_finite(const Points& points, std::string_view what) {
  if (points.size() == 0) refuse("there are no {}s", what);
  if (points.size() >> 30 > 0) refuse("there are {} {}s; the limit is 2^30", points.size(), what);
  for (std::size_t k = 0; k < points.coordinates.size(); ++k) {
    if (!(std::abs(points.coordinates[k]) < 1e120)) {
      refuse("coordinate {} of {} {} is {}; it must be finite and within ±1e120",
             k % points.dimension, what, k / points.dimension, points.coordinates[k]);
    }
  }
}

}  // namespace

const PointTree& Cloud::tree() const {
  std::call_once(built_, [&] {
    const Abandonment never(nullptr);
    tree_.emplace(*points_, spatial_order(*points_, PointTree::kLeaf));
  });
  return *tree_;
}

GeometryPtr cloud_geometry(Sites sites) {
  return std::make_shared<CloudGeometry>(std::move(sites));
}

GeometryPtr geometry_of_sites(Sites sites, double most_stored) {
  if (sites.dimension() == 0 || sites.dimension() != sites.points->dimension) {
    refuse("points of dimension {} cannot move to points of dimension {}", sites.dimension(),
           sites.points->dimension);
  }
  require_finite(*sites.atoms, "atom");
  require_finite(*sites.points, "point");
  if (is_on_earth(sites.ground_metric.metric)) {
    for (auto* side : {&sites.atoms, &sites.points})
      *side = std::make_shared<Points>(on_the_sphere(**side));
  }
  return stored_or_cloud_geometry(std::move(sites), most_stored);
}

GeometryPtr stored_or_cloud_geometry(Sites sites, double most_stored) {
  const auto pairs = static_cast<double>(sites.atoms->size() * sites.points->size());
  return pairs <= most_stored ? stored_cloud_geometry(std::move(sites))
                              : cloud_geometry(std::move(sites));
}

}  // namespace wbary
