// For any dual u, the regularized cost from r to q is at least reg (<u, q> + <r, log r - log K
// exp(u)>). So a pair's last dual bounds its cost to a new centre by one dot product, and a solve
// can stop as soon as it passes the best cost so far.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "barycenter/engine.h"
#include "base/machine.h"
#include "base/parallel.h"
#include "base/vector_ops.h"
#include "clustering/centres.h"
#include "maps/kernel_set.h"
#include "models/table.h"
#include "objective/certificate.h"
#include "transport/entropic.h"

namespace wbary {
namespace {

/// Duals that a measure keeps. Each takes as much memory as a centre.
constexpr std::size_t kMostDuals = 12;

class RegularizedCentres final : public Centres {
 public:
  RegularizedCentres(std::vector<Agent> agents, std::size_t count, const RankLayout& rank_layout,
                     const BarycenterOptions& options, const Hooks& hooks)
      : Centres(count, rank_layout, options, hooks),
        agents_(std::move(agents)),
        kernels_(agents_, reg(), threads()),
        work_(static_cast<std::size_t>(threads())),
        targets_(count),
        log_targets_(count) {
    options_.keep_duals = true;
    for (const Agent& agent : agents_) {
      std::vector<double> logs(agent.measure.size());
      vec::log(agent.measure, 0, logs);
      states_.push_back(
          {agent.geometry->source(agent.measure), dot_where_positive(agent.measure, logs)});
    }
  }

  void set(std::size_t cluster, std::vector<double> centre) override {
    // An empty bin would get an infinite dual, which no later solve could start from.
    std::vector<double>& target = targets_[cluster] = centre;
    for (double& mass : target) mass = std::max(mass, 1e-30);
    log_targets_[cluster].resize(target.size());
    vec::log(target, 0, log_targets_[cluster]);
    centres_[cluster] = std::move(centre);
  }

  void embed(TakeVector take) override {
    const BarycenterResult mean = solve(everyone(), 1e-3, std::nullopt);
    const bool has_maps = agents_.empty() || can_embed(*agents_[0].geometry);
    locally([&] {
      if (has_maps) return embed_by_duals(agents_, mean, threads(), take);
      // The maps are the gradients of these potentials.
      for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
        std::vector<double> u = mean.duals[slot];
        const double level = dot_where_positive(mean.barycenter, u);
        for (std::size_t j = 0; j < u.size(); ++j)
          u[j] = std::sqrt(mean.barycenter[j]) * (u[j] - level);
        take(slot, std::move(u));
      }
    });
  }

  double average(std::size_t cluster, const Members& members, double tol, Values values) override {
    std::optional<Ending> start = start_of(cluster, members, tol);
    const bool is_warm = start.has_value();
    BarycenterResult result = solve(members, tol, std::move(start));
    if (is_warm && result.status != Status::kConverged) result = solve(members, tol, std::nullopt);
    record(result.status);
    rank_layout_.world().broadcast(result.barycenter, members.hosts[0]);
    set(cluster, std::move(result.barycenter));
    locally([&] {
      parallel_for(threads(), members.slots.size(), [&](std::size_t k, std::size_t thread) {
        const std::size_t slot = members.slots[k];
        states_[slot].own = cluster;
        values[slot] = keep(slot, cluster, std::move(result.duals[k]), thread);
      });
    });
    return tol;
  }

  double bound(std::size_t slot, std::size_t cluster) const override {
    const Dual* dual = find(slot, cluster);
    return dual != nullptr ? value_of(*dual) : -kInfinity;
  }

  double value(std::size_t slot, std::size_t cluster, double limit, std::size_t thread) override {
    std::optional<WarmPair> warm;
    if (limit < kInfinity) {
      Dual best = raise_bound(slot, cluster, limit, thread);
      if (const double found = value_of(best); found >= limit) {
        store(slot, std::move(best));
        return found;
      }
      warm = {std::move(best.u), {reg(), options_.accuracy.tol}};
    }
    const TransportOptions options{
        .accuracy = {reg(), {}, options_.accuracy.tol}, .skip_bounds = true, .threads = 1};
    record(solve_entropic(agents_[slot], targets_[cluster], options, warm).status);
    return warm ? keep(slot, cluster, std::move(warm->dual), thread) : kInfinity;
  }

  double cost(std::size_t slot, std::size_t cluster, double /*value*/,
              std::size_t thread) override {
    if (find(slot, cluster) == nullptr && value(slot, cluster, kInfinity, thread) == kInfinity)
      return kInfinity;
    const Agent& agent = agents_[slot];
    return round_plan(*agent.geometry, kernels_.of(agent), reg(), agent.measure, centres_[cluster],
                      {}, find(slot, cluster)->u, work_[thread])
        .cost;
  }

 private:
  struct Dual {
    std::size_t cluster;
    std::vector<double> u;
    double rows = 0;  ///< <r, log r - log K exp(u)>
  };
  struct MeasureState {
    Source source;
    double entropy;  ///< <r, log r>
    std::vector<Dual> duals{};
    std::size_t own = SIZE_MAX;  ///< The cluster that it was last averaged in.
  };

  double value_of(const Dual& dual) const {
    return reg() * (vec::dot(dual.u, targets_[dual.cluster]) + dual.rows);
  }

  const Dual* find(std::size_t slot, std::size_t cluster) const {
    const std::vector<Dual>& duals = states_[slot].duals;
    const auto found = std::ranges::find(duals, cluster, &Dual::cluster);
    return found == duals.end() ? nullptr : &*found;
  }

  /// If there is no room, in place of the farthest cluster's.
  void store(std::size_t slot, Dual dual) {
    MeasureState& state = states_[slot];
    auto place = std::ranges::find(state.duals, dual.cluster, &Dual::cluster);
    if (place == state.duals.end() && state.duals.size() < kMostDuals)
      return state.duals.push_back(std::move(dual));
    if (place == state.duals.end()) {
      place = std::ranges::max_element(state.duals, {}, [&](const Dual& each) {
        return each.cluster == state.own ? -kInfinity : value_of(each);
      });
    }
    *place = std::move(dual);
  }

  /// Sets the dual's `rows`, and gives the logarithms of its plan's columns.
  void evaluate(std::size_t slot, Dual& dual, Values log_columns, std::size_t thread) {
    double sum = 0;
    const ScalingJob job{&states_[slot].source, dual.u, log_columns, &sum};
    kernels_.of(agents_[slot]).scale({&job, 1}, work_[thread]);
    dual.rows = states_[slot].entropy - sum;
  }

  /// Returns its value.
  double keep(std::size_t slot, std::size_t cluster, std::vector<double> u, std::size_t thread) {
    std::vector<double> log_columns(u.size());
    Dual dual{cluster, std::move(u)};
    evaluate(slot, dual, log_columns, thread);
    const double found = value_of(dual);
    store(slot, std::move(dual));
    return found;
  }

  /// Some of Sinkhorn's steps, with momentum that is dropped whenever the bound falls.
  Dual raise_bound(std::size_t slot, std::size_t cluster, double limit, std::size_t thread) {
    constexpr int kMostSteps = 80;
    const Dual* start = find(slot, cluster);
    if (start == nullptr) start = find(slot, states_[slot].own);
    const std::size_t points = centres_[cluster].size();
    Dual now{cluster, start != nullptr ? start->u : std::vector<double>(points)};
    Dual best;
    double highest = -kInfinity;
    std::vector<double> stepped = now.u;
    std::vector<double> next(points);
    double run = 0;
    for (int step = 0; step < kMostSteps && highest < limit; ++step) {
      evaluate(slot, now, next, thread);
      if (const double found = value_of(now); found > highest || step == 0) {
        highest = found;
        best = now;
      } else if (run > 1) {
        now.u = stepped;
        run = 0;
        continue;
      }
      vec::combine(1, log_targets_[cluster], -1, next, next);
      vec::combine(1, now.u, 1, next, next);
      const double momentum = run / (run + 3);
      vec::combine(1 + momentum, next, -momentum, stepped, now.u);
      stepped.swap(next);
      ++run;
    }
    return best;
  }

  /// The members' last duals, if all have one. Collective.
  std::optional<Ending> start_of(std::size_t cluster, const Members& members, double tol) const {
    const bool is_new =
        centres_[cluster].empty() || std::ranges::any_of(members.slots, [&](std::size_t slot) {
          return find(slot, cluster) == nullptr;
        });
    if (rank_layout_.world().max(is_new ? 1 : 0) > 0) return std::nullopt;
    const std::size_t points = centres_[cluster].size();
    Ending start{Rows(members.slots.size(), points), {reg(), tol}, points};
    for (std::size_t k = 0; k < members.slots.size(); ++k)
      copy_values(find(members.slots[k], cluster)->u, start.points[k]);
    return start;
  }

  BarycenterResult solve(const Members& members, double tol, std::optional<Ending> start) const {
    constexpr std::int64_t kMostWarmRounds = 1000;
    BarycenterOptions options = options_;
    options.accuracy.tol = tol;
    if (start) options.accuracy.max_rounds = kMostWarmRounds;
    const Placement placement{{rank_layout_.world(), members.hosts}};
    return run_engine({problem_of(members, agents_), make_model({}), options, placement}, hooks_,
                      {}, {start ? &start : nullptr});
  }

  std::vector<Agent> agents_;
  KernelSet kernels_;
  std::vector<Workspace> work_;
  std::vector<MeasureState> states_;
  std::vector<std::vector<double>> targets_, log_targets_;
};

}  // namespace

std::unique_ptr<Centres> regularized_centres(std::vector<Agent> agents, std::size_t count,
                                             const RankLayout& rank_layout,
                                             const BarycenterOptions& options, const Hooks& hooks) {
  // Its duals, beside the vectors of a barycenter of all measures.
  const std::size_t points = agents.empty() ? 0 : agents[0].geometry->points();
  require_memory(
      8 * static_cast<double>(agents.size() * points * (std::min(count, kMostDuals) + 10)),
      fmt::format("clustering {} measures of {} points on a rank", agents.size(), points),
      kFewerBins);
  return std::make_unique<RegularizedCentres>(std::move(agents), count, rank_layout, options,
                                              hooks);
}

}  // namespace wbary
