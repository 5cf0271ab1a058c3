// W₂ obeys the triangle inequality, so a pair's last distance, less the way that the centre has
// gone since, bounds its present one.
#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"
#include "clustering/centres.h"
#include "maps/exact_map.h"
#include "network/topology.h"

namespace wbary {
namespace {

class FreeCentres final : public Centres {
 public:
  FreeCentres(std::vector<PointCloud> clouds, std::size_t points, std::size_t count,
              const RankLayout& rank_layout, const BarycenterOptions& options, const Hooks& hooks)
      : Centres(count, rank_layout, options, hooks),
        clouds_(std::move(clouds)),
        masses_(points, 1 / static_cast<double>(points)),
        distances_(clouds_.size(), count) {
    distances_.clear();
  }

  void set(std::size_t cluster, std::vector<double> centre) override {
    std::vector<double>& step = centres_[cluster];
    if (!step.empty()) {
      vec::combine(1, centre, -1, step, step);
      const double length = std::sqrt(vec::dot(step, step) * masses_[0]);
      for (std::size_t slot = 0; slot < clouds_.size(); ++slot)
        distances_[slot][cluster] = std::max(distances_[slot][cluster] - length, 0.0);
    }
    centres_[cluster] = std::move(centre);
  }

  void embed(TakeVector take) override {
    const PointCloud mean = cloud_of(solve(everyone(), 1e-2, {}));
    locally([&] { embed_exactly(clouds_, mean, threads(), take); });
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
    const double cost = exact_map(clouds_[slot], cloud_of(centres_[cluster]), 1).cost;
    distances_[slot][cluster] = std::sqrt(cost);
    return cost;
  }

 private:
  PointCloud cloud_of(const std::vector<double>& coordinates) const {
    return {{coordinates.size() / masses_.size(), coordinates}, masses_};
  }

  std::vector<double> solve(const Members& members, double tol, const std::vector<double>& start) {
    FreeSupportProblem problem{
        make_graph("auto", members.hosts.size(), 0), {}, members.hosts, {}, masses_.size()};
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
  std::vector<double> masses_;
  Rows distances_;  ///< Lower bounds, by slot and cluster.
};

}  // namespace

std::unique_ptr<Centres> free_centres(std::vector<PointCloud> clouds, std::size_t points,
                                      std::size_t count, const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks) {
  return std::make_unique<FreeCentres>(std::move(clouds), points, count, rank_layout, options,
                                       hooks);
}

}  // namespace wbary
