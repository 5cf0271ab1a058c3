// The levels at which any agent's quantile function jumps cut the mass into slabs. Each slab goes
// to the weighted mean of its places, or under the plain distance to their weighted median.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "barycenter/common.h"
#include "barycenter/first_support.h"
#include "barycenter/line/on_line.h"
#include "base/abandon.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "base/vector_ops.h"
#include "geometry/line/line.h"
#include "network/host_memory.h"

namespace wbary {
namespace {

/// From this level on, the agent's quantile is at this place.
struct Jump {
  double level, place, agent;
};

/// Sorts jumps that are in order within each agent's run.
void merge_runs(std::span<Jump> jumps) {
  if (jumps.empty() || jumps.front().agent == jumps.back().agent) return;
  const double agent = jumps[jumps.size() / 2].agent;
  const auto run = std::ranges::find(jumps, agent, &Jump::agent);
  const auto cut = run != jumps.begin() ? run : std::ranges::find_if(jumps, [&](const Jump& jump) {
    return jump.agent != agent;
  });
  merge_runs({jumps.begin(), cut});
  merge_runs({cut, jumps.end()});
  Cancellation::check();
  std::inplace_merge(jumps.begin(), cut, jumps.end(), [](const Jump& a, const Jump& b) {
    return a.level < b.level || (a.level == b.level && a.agent < b.agent);
  });
}

std::vector<Jump> all_jumps(const std::vector<QuantileFunction>& measures,
                            const RankLayout& rank_layout) {
  std::vector<Jump> own;
  for (std::size_t slot = 0; slot < measures.size(); ++slot) {
    const std::vector<double>& levels = measures[slot].levels();
    const std::vector<double>& places = measures[slot].atoms().places;
    const std::size_t first = own.size();
    Cancellation::check();
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (levels[i + 1] > levels[i] && (own.size() == first || own.back().place != places[i]))
        own.push_back({levels[i], places[i], static_cast<double>(rank_layout.local()[slot])});
    }
  }
  const Communicator& comm = rank_layout.world();
  std::vector<Jump> all;
  for (int rank = 0; rank < comm.size(); ++rank) {
    std::vector<Jump> part;
    if (rank == comm.rank()) part.swap(own);
    comm.broadcast(part, rank);
    all.insert(all.end(), part.begin(), part.end());
  }
  merge_runs(all);
  return all;
}

/// The weighted mean or median of one place for each agent, which only move to the right.
class Centre {
 public:
  Centre(ConstValues weights, std::span<const Jump> firsts, bool is_mean)
      : weights_(weights), is_mean_(is_mean), sums_(2 * weights.size()) {
    for (const Jump& jump : firsts) {
      places_.push_back(jump.place);
      if (!is_mean) sorted_.emplace(jump.place, places_.size() - 1);
    }
    median_ = sorted_.begin();
    origin_ = places_[0];
    for (const Jump& jump : firsts) move(jump);
  }

  void move(const Jump& jump) {
    const auto agent = static_cast<std::size_t>(jump.agent);
    if (is_mean_) {
      // A tree of sums, since a running one would drift.
      std::size_t node = weights_.size() + agent;
      for (sums_[node] = weights_[agent] * (jump.place - origin_); (node /= 2) > 0;)
        sums_[node] = sums_[2 * node] + sums_[2 * node + 1];
      return;
    }
    const std::pair before{std::exchange(places_[agent], jump.place), agent};
    if (before.first == jump.place) return;
    const auto after = sorted_.emplace(jump.place, agent).first;
    if (before == *median_)
      ++median_;
    else if (before < *median_)
      below_ -= weights_[agent];
    sorted_.erase(before);
    if (*after < *median_) below_ += weights_[agent];
  }

  /// Where a whole range is a median, its middle.
  double place() {
    constexpr double kTie = 1e-14;
    if (is_mean_) return origin_ + sums_[1];
    while (below_ >= 0.5 - kTie) below_ -= weights_[(--median_)->second];
    while (below_ + weights_[median_->second] < 0.5 - kTie) below_ += weights_[median_++->second];
    return below_ + weights_[median_->second] > 0.5 + kTie
               ? median_->first
               : std::midpoint(median_->first, std::next(median_)->first);
  }

 private:
  ConstValues weights_;
  bool is_mean_;
  std::vector<double> places_, sums_;
  double origin_;
  std::set<std::pair<double, std::size_t>> sorted_;
  std::set<std::pair<double, std::size_t>>::iterator median_;
  long double below_ = 0;  ///< The weight before `median_`.
};

}  // namespace

BarycenterResult solve_samples_on_line(FreeSupportProblem problem, const Communicator& comm) {
  const Stopwatch watch;
  const bool squared = is_squared(problem.metric);
  const std::size_t agents = problem.graph.size();
  const RankLayout rank_layout(comm,
                               hosts_of(std::move(problem.hosts), problem.graph, comm.size()));
  const std::vector<double> weights = unit_weights(std::move(problem.weights), agents);
  std::array<double, 1> samples{};
  for (const PointCloud& cloud : problem.clouds)
    samples[0] += static_cast<double>(cloud.points.size());
  comm.sum(samples);
  require_host_memory(comm, 110 * samples[0],
                      fmt::format("the barycenter of {:.0f} samples on a line", samples[0]),
                      "choose fewer points with ‹free-support› or ‹grid›");
  std::vector<QuantileFunction> measures;
  comm.agree([&] {
    if (problem.points > 0 || problem.start)
      refuse("‹method› exact puts a point wherever one falls, so it excludes ‹free-support›");
    if (problem.clouds.size() != rank_layout.local().size())
      refuse("rank {} was given {} clouds, but hosts {}", comm.rank(), problem.clouds.size(),
             rank_layout.local().size());
    for (PointCloud& cloud : problem.clouds) {
      if (cloud.points.dimension != 1)
        refuse("‹method› exact and quantiles need points on a line, but these have dimension {}",
               cloud.points.dimension);
      Cancellation::check();
      take_cloud(cloud, 1, fmt::format("agent {}", rank_layout.local()[measures.size()]), false);
      measures.emplace_back(
          std::make_shared<LineAtoms>(cloud.points.coordinates, SortedPlaces(std::array{0.0})),
          cloud.masses);
    }
  });
  const std::vector<Jump> jumps = all_jumps(measures, rank_layout);
  Centre centre(weights, std::span(jumps).first(agents), squared);
  BarycenterResult result{Status::kConverged};
  std::vector<double>& places = result.support.coordinates;
  std::vector<double> levels;
  for (std::size_t next = 0; next < jumps.size();) {
    Cancellation::check();
    const double level = jumps[next].level;
    for (; next < jumps.size() && jumps[next].level <= level + kSameLevel; ++next)
      centre.move(jumps[next]);
    if (const double place = centre.place(); places.empty() || place > places.back()) {
      places.push_back(place);
      levels.push_back(level);
    }
  }
  levels.push_back(kTopLevel);
  for (std::size_t k = 0; k < places.size(); ++k)
    result.barycenter.push_back((levels[k + 1] - levels[k]) / kTopLevel);
  if (const auto [least, most] = std::ranges::minmax(result.barycenter);
      (most - least) * kTopLevel <= kSameLevel)
    std::ranges::fill(result.barycenter, 1 / static_cast<double>(places.size()));
  std::vector<double> costs;
  costs.reserve(measures.size());
  const Ladder ladder(places, levels);
  for (const QuantileFunction& measure : measures)
    costs.push_back(squared ? measure.squared_cost_to(ladder)
                            : measure.cost_to(places, levels, false));
  result.agent_costs = rank_layout.gather(costs);
  result.cost = vec::dot(weights, result.agent_costs);
  // Every slab is at its best place, so only the rounding of the sum is in doubt.
  result.cost_lower_bound = result.cost * (1 - 1e-12);
  result.rounds = 1;
  result.bytes_sent = agents > 1 ? static_cast<double>(sizeof(Jump) * jumps.size()) : 0;
  result.solve_seconds = watch.seconds();
  result.history = {{1, result.solve_seconds, 0, 0, result.bytes_sent}};
  return result;
}

}  // namespace wbary
