#include "barycenter/sharpening.h"

#include <cmath>

#include "transport/automatic.h"
#include "transport/entropic.h"
#include "transport/exact/exact.h"

namespace wbary {
namespace {

/// Bounds this close put a cost within `kDefaultShare` of the lower one.
constexpr double kSharpShare = kDefaultShare / (1 + kDefaultShare);
/// If the blur adds no more than this share to the cost, a few more rounds take most of it out.
constexpr double kLittleBlur = 0.08;
constexpr std::int64_t kMostWarmRounds = 100;
/// With no more non-empty bins than this, an exact solve is quicker than those rounds.
constexpr std::size_t kFewBinsForRounds = 2000;
/// On more points than this, closing bounds that are a few percent apart would double the time.
constexpr std::size_t kManyPoints = 200'000;
/// On more vertices than this, exact pairs would take several times as long as the solve.
constexpr std::size_t kManyVertices = 30'000;
constexpr double kFewPercent = 0.03;

struct PairBounds {
  double lower = -kInfinity;
  double upper = kInfinity;

  void narrow(const TransportResult& pair) {
    lower = std::max(lower, pair.cost_lower_bound);
    upper = std::min(upper, pair.cost);
  }
  bool are_close(double share = kSharpShare) const {
    return upper - lower <= share * upper && upper < kInfinity;
  }
};

/// From the dual `u` of the plan onto the blurred barycenter.
TransportResult solve_warm(const Agent& agent, ConstValues u, ConstValues blurred,
                           const BarycenterResult& result, TransportOptions options) {
  std::optional<WarmPair> warm({{u.begin(), u.end()}, {result.reg, 1e-3}});
  for (std::size_t j = 0; j < u.size(); ++j) {
    const double sharp = result.barycenter[j];
    warm->dual[j] = sharp > 0 ? u[j] + std::log(sharp / std::sqrt(blurred[j])) : kLogZero;
  }
  options.method = TransportMethod::kApdgcd;
  options.accuracy = {.epsilon = kSharpShare, .max_rounds = kMostWarmRounds, .relative = true};
  return solve_entropic(agent, result.barycenter, options, warm);
}

}  // namespace

Sharpening::Sharpening(const Setup& setup, Marginals& marginals, Network& network,
                       ConstValues blurred)
    : setup_(setup),
      marginals_(marginals),
      network_(network),
      costs_(setup.agents().size(), setup.scale().highest) {
  network.agree([&] {
    const GeometryPtr& own = setup.own_costs();
    if (!own) return;
    std::unique_ptr<Kernel> kernel;
    if (own != setup.agents()[0].geometry || may_be_sparse(*own))
      kernel = blurring_kernel(*own, marginals.reg(), setup.threads());
    Workspace work(own->effort().product_work > 5e5 ? setup.threads() : 1);
    deblurred_.emplace(*own, kernel ? *kernel : marginals.kernel(0), marginals.reg(), blurred,
                       setup.allowed(), work);
  });
}

void Sharpening::follow(std::size_t slot, const RoundedPlan& plan, Workspace& work) {
  const Agent& agent = marginals_.agent(slot);
  // Where an agent's atoms are dealt out, only the first of its ranks has the barycenter.
  if (deblurred_ &&
      (agent.geometry->shared() == nullptr || setup_.own_costs()->shared() != nullptr))
    costs_[slot] = std::min(
        costs_[slot], deblurred_->cost_after(agent, marginals_.plan_kernel(slot), plan, work));
}

std::vector<double> Sharpening::solve_pairs(AgentVectors duals, const std::atomic<bool>* stop,
                                            const BarycenterResult& result, bool has_little_blur) {
  std::vector<double> lower(costs_.size());
  const LocalAgents& local = marginals_.local();
  const std::size_t points = held_bins(result.barycenter);
  local.for_each([&](std::size_t slot, std::size_t thread) {
    const Agent* agent = setup_.whole_agent(slot);
    if (agent == nullptr || Abandonment::is_set(stop)) return;
    const Geometry& geometry = *agent->geometry;
    const SeparableCost* grid = geometry.separable();
    const bool has_quick_rounds = grid != nullptr && grid->shape.size() > 1;
    const std::size_t bins = held_bins(agent->measure) + points;
    const ConstValues u = duals(slot, local.scratch(thread));
    TransportOptions options{.threads = local.threads() == 1 ? setup_.threads() : 1, .stop = stop};
    PairBounds bounds{0, costs_[slot]};
    const bool is_unbounded = costs_[slot] == setup_.scale().highest;
    if (has_quick_rounds && bins > kFewBinsForRounds && (has_little_blur || is_unbounded))
      bounds.narrow(solve_warm(*agent, u, blurred_, result, options));
    const bool is_slow = geometry.entries().are_slow() && geometry.points() > kManyVertices;
    if (!bounds.are_close() && !is_slow && (!has_quick_rounds || bins <= kFewBins)) {
      options.start_potential.resize(u.size());
      vec::scale(result.reg, u, options.start_potential);
      bounds.narrow(exact::solve(geometry, agent->measure, result.barycenter, options,
                                 {kSharpShare, kUsualEffort, true}));
    }
    costs_[slot] = bounds.upper;
    lower[slot] = bounds.lower;
  });
  return lower;
}

void Sharpening::finish(AgentVectors duals, const std::atomic<bool>* stop,
                        BarycenterResult& result) {
  const RankLayout& rank_layout = setup_.rank_layout();
  blurred_ = result.barycenter;
  // One agent's vector goes to all ranks, the idle ones too.
  std::vector<double> is_first;
  for (const std::size_t agent : rank_layout.local()) is_first.push_back(agent == 0 ? 1 : 0);
  if (setup_.comm().size() == 1) {
    result.barycenter = deblurred_->sharp();
  } else {
    network_.weighted_sum(
        is_first,
        [&](std::size_t /*slot*/, Values spare) {
          return deblurred_ ? ConstValues(deblurred_->sharp()) : spare;
        },
        result.barycenter);
  }
  deblurred_.reset();
  result.sharpened = true;
  if (setup_.options().skip_bounds) return;

  const double blurred_cost = result.cost;
  const auto sum_costs = [&] {
    result.agent_costs = rank_layout.gather(costs_);
    result.cost = std::max(vec::dot(setup_.weights(), result.agent_costs), result.cost_lower_bound);
  };
  sum_costs();
  PairBounds bounds{result.cost_lower_bound, result.cost};

  if (!bounds.are_close(setup_.points() > kManyPoints ? kFewPercent : kSharpShare)) {
    std::vector<double> lower;
    network_.agree([&] {
      lower = solve_pairs(duals, stop, result,
                          blurred_cost - result.cost_lower_bound < kLittleBlur * blurred_cost);
    });
    sum_costs();
    bounds = {std::max(bounds.lower, vec::dot(setup_.weights(), rank_layout.gather(lower))),
              result.cost};
  }
  result.cost_excess = std::max(bounds.upper - bounds.lower, 0.0);
}

}  // namespace wbary
