// Moving a cloud changes none of its optimal plans, so all are solved about their own means, and
// the means' share of the cost is added at the end.
#include "wbary/barycenter/free_support.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "barycenter/first_support.h"
#include "barycenter/gaussian_bound.h"
#include "barycenter/moving_points.h"
#include "barycenter/recorder.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "geometry/cloud/point_tree.h"
#include "network/graph_network.h"
#include "network/host_memory.h"

namespace wbary {
namespace {

/// Returns the mean that it had.
std::vector<double> centre(Points& points, ConstValues masses) {
  std::vector<double> mean(points.dimension);
  for (std::size_t k = 0; k < points.coordinates.size(); ++k)
    mean[k % mean.size()] += masses[k / mean.size()] * points.coordinates[k];
  for (std::size_t k = 0; k < points.coordinates.size(); ++k)
    points.coordinates[k] -= mean[k % mean.size()];
  return mean;
}

class FreeSupport {
 public:
  FreeSupport(FreeSupportProblem problem, const BarycenterOptions& options,
              const Communicator& comm, const Hooks& hooks)
      : options_(validated(options)),
        graph_(std::move(problem.graph)),
        rank_layout_(comm, hosts_of(std::move(problem.hosts), graph_, comm.size())),
        weights_(unit_weights(std::move(problem.weights), graph_.size())),
        clouds_(std::move(problem.clouds)) {
    if (!suits_free_support(options)) {
      refuse(
          "a free support takes no accuracy but reg, tol and max-rounds, and none of method, "
          "block, steps, start, gossip, link-failure, compress, save, debias and unbalanced");
    }
    take_clouds();
    settings_.reg = options.accuracy.reg;
    settings_.tol = options.accuracy.tol;
    settings_.max_rounds = options.accuracy.max_rounds;
    const std::size_t wanted = problem.points > 0 ? problem.points : settings_.largest_cloud;
    const double nodes = static_cast<double>(wanted + settings_.largest_cloud);
    require_host_memory(comm,
                        nodes * (static_cast<double>(clouds_.size() + 4) *
                                     static_cast<double>(8 * settings_.dimension + 80) +
                                 500),
                        fmt::format("a free support of {}", counted(wanted, "point")));
    const int fair = comm.fair_threads();
    threads_ = options.threads > 0 ? options.threads : fair;
    // The program stops with a result, which needs this solve whole.
    first_ = first_support(clouds_, weights_, rank_layout_,
                           {problem.points, settings_.reg.has_value(), threads_,
                            hooks.stop_throws ? hooks.stop : nullptr});
    centre(first_.cloud.points, first_.cloud.masses);
    const std::size_t takers =
        std::clamp<std::size_t>(clouds_.size(), 1, static_cast<std::size_t>(threads_));
    settings_.threads = takers == 1 ? threads_ : 1;
    local_ = LocalAgents(clouds_.size(), takers, 1,
                         std::max(width(), widest_gaussian_sum(settings_.dimension)));
    // An exact sum is two passes up and down the tree.
    for (const std::size_t agent : rank_layout_.local())
      settings_.bytes.push_back(agent == 0 ? 0 : 4 * 8 * static_cast<double>(width()));
    network_.emplace(graph_, rank_layout_, local_, weights_, Mixing(), spectrum_);
  }

  BarycenterResult solve(const Hooks& hooks, const Stopwatch& watch) {
    const std::size_t dimension = settings_.dimension;
    const std::vector<double> mean = weighted_sum(
        dimension, [&](std::size_t slot, Values /*spare*/) { return ConstValues(means_[slot]); });
    std::vector<double> offsets(clouds_.size());
    for (std::size_t slot = 0; slot < clouds_.size(); ++slot)
      offsets[slot] = GroundMetric().cost(means_[slot].data(), mean.data(), dimension);
    const std::vector<double> sums = weighted_sum(2, [&](std::size_t slot, Values out) {
      const auto& [points, masses] = clouds_[slot];
      out[0] = offsets[slot];
      out[1] = 0;
      for (std::size_t k = 0; k < points.coordinates.size(); ++k)
        out[1] += masses[k / dimension] * points.coordinates[k] * points.coordinates[k];
      return out;
    });
    // Each sum over the agents rounds the support by about this much.
    settings_.rounding = sums[1] * std::pow(2e-15 * static_cast<double>(graph_.size()), 2);
    const double bound = gaussian_bound(
        clouds_, dimension,
        [&](std::size_t size, AgentVectors terms) { return weighted_sum(size, terms); });

    local_.set_width(width());
    MovingPoints method(clouds_, local_, *network_, settings_, first_.cloud);
    const Schedule schedule(options_.accuracy, {}, {.single = true});
    Recorder recorder(rank_layout_.world(), hooks, [&] { return identity(); });
    const Outcome outcome =
        Loop(method, *network_, schedule,
             {.check_every = 1, .stop = hooks.stop, .stop_throws = hooks.stop_throws}, recorder)
            .run(watch);

    BarycenterResult result{outcome.status,    first_.cloud.masses, outcome.stage.reg,
                            outcome.stage.reg, outcome.rounds,      outcome.seconds,
                            outcome.error,     outcome.bytes_sent};
    result.cost = (outcome.upper_bound + sums[0]) * (1 + 1e-12);
    result.cost_lower_bound =
        (std::max(bound, first_.lower_bound.value_or(0)) + sums[0]) * (1 - 1e-12);
    // The plans leave out masses that are under the others' rounding, and the bound does not.
    result.cost = std::max(result.cost, result.cost_lower_bound);
    vec::combine(1, offsets, 1, method.costs(), offsets);
    result.agent_costs = rank_layout_.gather(offsets);
    result.history = recorder.take_history();
    result.support = {dimension, method.support()};
    for (std::size_t k = 0; k < width(); ++k) result.support.coordinates[k] += mean[k % dimension];
    std::array times{outcome.evaluation_seconds, outcome.step_seconds, network_->seconds_waiting(),
                     1.0};
    if (clouds_.empty()) times = {};
    rank_layout_.world().sum(times);
    result.diagnosis = {
        times[0] / times[3], times[1] / times[3], times[2] / times[3], 1, 1, 1, threads_};
    return result;
  }

 private:
  std::size_t width() const { return first_.cloud.points.coordinates.size(); }

  void take_clouds() {
    const Communicator& comm = rank_layout_.world();
    std::array<double, 2> sizes{};
    for (const PointCloud& cloud : clouds_) {
      sizes = {std::max(sizes[0], static_cast<double>(cloud.points.dimension)),
               std::max(sizes[1],
                        cloud.points.dimension > 0 ? static_cast<double>(cloud.points.size()) : 0)};
    }
    comm.max(sizes);
    settings_.dimension = static_cast<std::size_t>(sizes[0]);
    settings_.largest_cloud = static_cast<std::size_t>(sizes[1]);
    comm.agree([&] {
      if (clouds_.size() != rank_layout_.local().size())
        refuse("rank {} was given {} clouds, but hosts {}", comm.rank(), clouds_.size(),
               rank_layout_.local().size());
      for (std::size_t slot = 0; slot < clouds_.size(); ++slot) {
        auto& [points, masses] = clouds_[slot];
        const std::string name = fmt::format("agent {}", rank_layout_.local()[slot]);
        if (points.dimension == 0 || points.dimension != settings_.dimension)
          refuse("{} has points of dimension {}, but another has {}", name, points.dimension,
                 settings_.dimension);
        if (masses.empty()) masses.assign(points.size(), 1);
        if (masses.size() * points.dimension != points.coordinates.size())
          refuse("{} has {} masses for {} points", name, masses.size(), points.size());
        if (!std::ranges::all_of(points.coordinates, [](double x) { return std::abs(x) < 1e100; }))
          refuse("{}: coordinates must be finite and within ±1e100", name);
        normalize_measure(masses, name);
        digests_.push_back(storable(hash_values(hash_values(0, masses), points.coordinates)));
        means_.push_back(centre(points, masses));
      }
    });
  }

  std::vector<double> weighted_sum(std::size_t size, AgentVectors terms) {
    local_.set_width(size);
    std::vector<double> sum(size);
    network_->sum(
        [&](std::size_t slot, Values out) {
          vec::scale(network_->mass(slot), terms(slot, out), out);
          return out;
        },
        sum, Network::Rounding::kNearest);
    return sum;
  }

  Identity identity() const {
    const std::vector<double>& masses = first_.cloud.masses;
    const bool even = std::ranges::min(masses) == std::ranges::max(masses);
    Identity found = common_identity(
        graph_, weights_, rank_layout_.gather(digests_),
        fmt::format("free support of {}{}", masses.size(), even ? "" : " unequal masses"));
    found["reg"] = settings_.reg ? fmt::format("{}", *settings_.reg) : "none";
    found["steps"] = "auto";
    return found;
  }

  const BarycenterOptions& options_;
  Graph graph_;
  RankLayout rank_layout_;
  std::vector<double> weights_;
  std::vector<PointCloud> clouds_;
  std::vector<std::vector<double>> means_;
  std::vector<double> digests_;
  FirstSupport first_;
  MovingPoints::Settings settings_;
  int threads_ = 1;
  LocalAgents local_;
  GraphSpectrum spectrum_;
  std::optional<GraphNetwork> network_;
};

}  // namespace

BarycenterResult solve_free_support(FreeSupportProblem problem, const BarycenterOptions& options,
                                    const Communicator& comm, const Hooks& hooks) {
  const Stopwatch watch;
  return FreeSupport(std::move(problem), options, comm, hooks).solve(hooks, watch);
}

}  // namespace wbary
