// The points keep their shares of the barycenter's mass, and its total is free. With the plans P_k
// fixed, the best total is Σ w_k Σ P_k, and the best place for a point is the mean of all that the
// plans send it, weighted by w_k. So every round lowers the cost.
#include "models/unbalanced/moving_masses.h"

#include <algorithm>
#include <cmath>

#include "geometry/sites.h"
#include "models/unbalanced/active_set.h"
#include "models/unbalanced/pair.h"

namespace wbary {
namespace {

class MovingMasses final : public SupportMethod {
 public:
  MovingMasses(FreeSupport& problem, double rho)
      : SupportMethod(problem), rho_(rho), dimension_(problem.dimension()) {
    PointCloud start = problem.choose_start(false).cloud;
    shares_ = std::move(start.masses);
    support_ = std::move(start.points.coordinates);
    problem.connect(support_.size() + shares_.size(), 0);
    tally_ = std::make_unique<Tally>(problem.network(), 1);
    potentials_ = Rows(problem.local().size(), problem.largest_cloud());
    next_potentials_ = Rows(potentials_.size(), potentials_.width());
    pulls_ = Rows(potentials_.size(), support_.size() + shares_.size());
    costs_.resize(potentials_.size());
    // If nothing had to move, this would be the total, and the cost would be the lower bound.
    double root = 0;
    for (std::size_t k = 0; k < problem.totals().size(); ++k)
      root += problem.weights()[k] * std::sqrt(problem.totals()[k]);
    total_ = root * root;
    for (std::size_t k = 0; k < problem.totals().size(); ++k) {
      const double gap = std::abs(std::sqrt(problem.totals()[k]) - root) - 1e-15 * root;
      lower_bound_ += rho * problem.weights()[k] * std::max(gap, 0.0) * gap * (1 - 1e-12);
    }
  }

  void describe(State& state) override {
    state.add("support_mass", total_);
    state.add_common("iterate", support_, potentials_.size());
    state.add("potentials", potentials_);
  }

  void evaluate(const Round& round) override {
    solve_each([&](std::size_t slot) { solve(slot, round.number > 0); });
  }

  void complete() override {
    for (std::size_t slot = 0; slot < costs_.size(); ++slot)
      tally_->terms(slot)[0] = problem_.network().mass(slot) * costs_[slot];
    reduce(*tally_);
    cost_ = tally_->sum(0);
    sums_ = problem_.weighted_sum(pulls_.width(),
                                  [&](std::size_t slot, Values /*spare*/) { return pulls_[slot]; });
    const ConstValues received = ConstValues(sums_).subspan(support_.size());
    next_total_ = vec::sum(received);
    double gain = rho_ * mass_divergence(std::array{next_total_}, std::array{total_});
    for (std::size_t k = 0; k < support_.size(); ++k) {
      const double mass = received[k / dimension_];
      sums_[k] = mass > 0 ? sums_[k] / mass : 0;
      gain += mass * sums_[k] * sums_[k];
    }
    error_ = std::max(gain / (cost_ + 1e-20 * rho_ * total_ + 1e-300), tally_->largest());
  }

  void update(const Round& /*round*/, Tally& tally) override {
    vec::combine(1, support_, 1, sums_, support_);
    total_ = next_total_;
    for (std::size_t slot = 0; slot < costs_.size(); ++slot) {
      copy_values(next_potentials_[slot], potentials_[slot]);
      tally.terms(slot)[kBytesSent] = problem_.bytes_a_round(slot);
    }
  }

  ConstValues shares() const override { return shares_; }

  void fill_in(BarycenterResult& result) override {
    result.barycenter = shares_;
    vec::scale(total_, shares_, result.barycenter);
    result.support = {dimension_, support_};
    result.cost = cost_;
    result.cost_lower_bound = lower_bound_;
    result.agent_costs = problem_.rank_layout().gather(costs_);
  }

 private:
  /// Fills in the agent's pull on each coordinate of each point, and then the mass that each gets.
  void solve(std::size_t slot, bool warm) {
    const auto& [points, masses] = problem_.clouds()[slot];
    const Agent source{shares_, point_geometry({dimension_, support_}, points)};
    const Totals totals{total_, problem_.totals()[problem_.rank_layout().local()[slot]]};
    TransportOptions options = pair_options(slot);
    options.map_onto.reset();
    options.unbalanced = rho_;
    options.keep_moves = true;
    const Abandonment own(nullptr);
    std::optional<WarmPair> cold;
    const TransportResult pair =
        options.accuracy.reg
            ? solve_unbalanced_pair(source, masses, options, cold, totals)
            : exact::solve_unbalanced(*source.geometry, shares_, masses, totals, options,
                                      potentials_[slot].first(warm ? masses.size() : 0));
    copy_values(pair.target_potential, next_potentials_[slot]);
    costs_[slot] = pair.cost;
    tally_->candidate(slot) = unmet_error(pair);
    const Values pulls = pulls_[slot];
    std::ranges::fill(pulls, 0);
    for (const auto& [from, to, mass] : pair.moves) {
      pulls[support_.size() + from] += mass;
      for (std::size_t axis = 0, k = from * dimension_; axis < dimension_; ++axis, ++k)
        pulls[k] += mass * (place_of(points, to)[axis] - support_[k]);
    }
  }

  double rho_;
  std::size_t dimension_;
  std::vector<double> shares_, support_;
  double total_ = 0;
  double next_total_ = 0;
  double lower_bound_ = 0;
  std::unique_ptr<Tally> tally_;
  Rows potentials_, next_potentials_;  ///< Of each cloud, from which its next solve starts.
  Rows pulls_;
  std::vector<double> sums_;  ///< After `complete`, it begins with each coordinate's step.
  std::vector<double> costs_;
};

}  // namespace

std::unique_ptr<SupportMethod> moving_masses(FreeSupport& problem, double rho) {
  return std::make_unique<MovingMasses>(problem, rho);
}

}  // namespace wbary
