// W₂ obeys the triangle inequality, so a pair's last distance, less the way that the centre has
// gone since, bounds its present one.
#include <algorithm>
#include <cmath>

#include "clustering/centres.h"
#include "geometry/sites.h"
#include "maps/exact_map.h"
#include "network/topology.h"

namespace wbary {
namespace {

class FreeCentres final : public Centres {
 public:
  FreeCentres(std::vector<PointCloud> clouds, Metric metric, std::size_t points, std::size_t count,
              const RankLayout& rank_layout, const BarycenterOptions& options, const Hooks& hooks)
      : Centres(count, rank_layout, options, hooks),
        clouds_(std::move(clouds)),
        metric_(metric),
        masses_(points, 1 / static_cast<double>(points)),
        distances_(clouds_.size(), count) {
    distances_.clear();
  }

  void set(std::size_t cluster, std::vector<double> centre) override {
    if (!centres_[cluster].empty()) {
      const Points from = in_space(cloud_of(centres_[cluster])).points;
      const Points to = in_space(cloud_of(centre)).points;
      double squares = 0;
      for (std::size_t k = 0; k < masses_.size(); ++k)
        squares += GroundMetric{metric_}.cost(place_of(from, k), place_of(to, k), to.dimension);
      const double length = std::sqrt(squares * masses_[0]);
      for (std::size_t slot = 0; slot < clouds_.size(); ++slot)
        distances_[slot][cluster] = std::max(distances_[slot][cluster] - length, 0.0);
    }
    centres_[cluster] = std::move(centre);
  }

  void embed(TakeVector take) override {
    const PointCloud mean = cloud_of(solve(everyone(), 1e-2, {}));
    locally([&] {
      std::vector<PointCloud> placed(is_on_earth(metric_) ? clouds_.size() : 0);
      for (std::size_t slot = 0; slot < placed.size(); ++slot)
        placed[slot] = in_space(clouds_[slot]);
      embed_exactly(placed.empty() ? clouds_ : placed, in_space(mean), threads(), take);
    });
  }

  double average(std::size_t cluster, const Members& members, double /*tol*/,
                 Values values) override {
    // From a given start, the tolerance bounds the sum of the points' squared steps.
    const double scale = centres_[cluster].empty() ? 1
                                                   : sum_over(members, values) / masses_[0] /
                                                         static_cast<double>(members.hosts.size());
    if (scale > 0) set(cluster, solve(members, options_.accuracy.tol * scale, centres_[cluster]));
    solve_members(cluster, members, values);
    return 0;
  }

  double bound(std::size_t slot, std::size_t cluster) const override {
    return std::pow(distances_[slot][cluster], 2);
  }
  double value(std::size_t slot, std::size_t cluster, double /*limit*/,
               std::size_t /*thread*/) override {
    const double cost = exact_map(clouds_[slot], cloud_of(centres_[cluster]), 1, metric_).cost;
    distances_[slot][cluster] = std::sqrt(cost);
    return cost;
  }

 private:
  PointCloud in_space(PointCloud cloud) const {
    if (is_on_earth(metric_)) cloud.points = on_the_sphere(cloud.points);
    return cloud;
  }

  PointCloud cloud_of(const std::vector<double>& coordinates) const {
    return {{coordinates.size() / masses_.size(), coordinates}, masses_};
  }

  std::vector<double> solve(const Members& members, double tol, const std::vector<double>& start) {
    FreeSupportProblem problem{
        make_graph("auto", members.hosts.size(), 0), {}, members.hosts, {}, masses_.size()};
    problem.metric = metric_;
    for (const std::size_t slot : members.slots) problem.clouds.push_back(clouds_[slot]);
    if (!start.empty()) problem.start = cloud_of(start);
    BarycenterResult result = solve_free_support(
        std::move(problem), {.accuracy = {.tol = tol}, .skip_bounds = true, .threads = threads()},
        rank_layout_.world(), hooks_);
    record(result.status);
    rank_layout_.world().broadcast(result.support.coordinates, members.hosts[0]);
    return std::move(result.support.coordinates);
  }

  std::vector<PointCloud> clouds_;
  Metric metric_;
  std::vector<double> masses_;
  Rows distances_;  ///< Lower bounds, by slot and cluster.
};

}  // namespace

std::unique_ptr<Centres> free_centres(std::vector<PointCloud> clouds, Metric metric,
                                      std::size_t points, std::size_t count,
                                      const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks) {
  return std::make_unique<FreeCentres>(std::move(clouds), metric, points, count, rank_layout,
                                       options, hooks);
}

}  // namespace wbary
