#include "models/balanced/moving_points.h"

#include <cmath>

#include "base/vector_ops.h"
#include "models/balanced/gaussian_bound.h"
#include "models/balanced/pair.h"
#include "transport/exact/moving.h"

namespace wbary {
namespace {

/// A stored basis is the potentials, and then for each flow its two ends and the two halves of its
/// amount. Zeros end the list.
constexpr std::size_t kPerFlow = 4;
/// An agent's own last image is part of the support, and holds its plan in place. For this many
/// rounds it is left out, which mostly finds a lower optimum. A round in which that would raise the
/// cost is done again with it.
constexpr std::int64_t kLeaveOutRounds = 6;

exact::Basis unpack(ConstValues row, std::size_t targets) {
  exact::Basis basis{{}, {row.begin(), row.begin() + static_cast<std::ptrdiff_t>(targets)}};
  for (ConstValues rest = row.subspan(targets); rest.size() >= kPerFlow && rest[2] + rest[3] > 0;
       rest = rest.subspan(kPerFlow)) {
    basis.plan.push_back(
        {static_cast<exact::Node>(rest[0]), static_cast<exact::Node>(rest[1]),
         static_cast<exact::Amount>(rest[2]) << 32 | static_cast<exact::Amount>(rest[3])});
  }
  return basis;
}

void pack(const exact::Basis& basis, Values row) {
  auto out = std::ranges::copy(basis.g, row.begin()).out;
  for (const auto& [from, to, amount] : basis.plan) {
    for (const exact::Amount part :
         {exact::Amount{from}, exact::Amount{to}, amount >> 32, amount & 0xffffffff})
      *out++ = static_cast<double>(part);
  }
  std::fill(out, row.end(), 0);
}

}  // namespace

MovingPoints::MovingPoints(FreeSupport& problem)
    : SupportMethod(problem),
      dimension_(problem.dimension()),
      is_flat_(!problem.is_on_earth()),
      plain_(problem.given_start().has_value()) {
  std::vector<PointCloud>& clouds = problem.clouds();
  std::vector<PointCloud> wholes = problem.take_wholes();
  // On the Earth nothing may be shifted, so only the lower bound takes the clouds about their
  // means.
  if (!is_flat_ && wholes.empty()) wholes = clouds;
  for (PointCloud& cloud : is_flat_ ? clouds : wholes) means_.push_back(centre(cloud));
  for (std::size_t slot = 0; slot < wholes.size() && is_flat_; ++slot) centre(wholes[slot]);
  FirstSupport first = problem.choose_start(!problem.options().accuracy.reg);
  if (!plain_ && is_flat_) centre(first.cloud);
  masses_ = std::move(first.cloud.masses);
  support_ = std::move(first.cloud.points.coordinates);
  problem.connect(support_.size(), std::max<std::size_t>(widest_gaussian_sum(dimension_), 3));
  bound_cost(wholes.empty() ? clouds : wholes, first.lower_bound);
  if (!is_flat_) {
    for (std::vector<double>& mean : means_) std::ranges::fill(mean, 0);
    std::ranges::fill(mean_, 0);
    means_cost_ = 0;
  }
  for (std::size_t k = 0; k < support_.size() && plain_; ++k) support_[k] -= mean_[k % dimension_];
  tally_ = std::make_unique<Tally>(problem.network(), 0);
  bases_ = Rows(clouds.size(),
                problem.largest_cloud() + kPerFlow * (masses_.size() + problem.largest_cloud()));
  next_bases_ = Rows(bases_.size(), bases_.width());
  images_ = Rows(clouds.size(), support_.size());
  costs_ = last_plans_costs_ = std::vector<double>(clouds.size());
}

void MovingPoints::bound_cost(std::span<const PointCloud> centred, std::optional<double> of_pair) {
  const auto sum = [&](std::size_t size, AgentVectors terms) {
    return problem_.weighted_sum(size, terms);
  };
  mean_ = sum(dimension_,
              [&](std::size_t slot, Values /*spare*/) { return ConstValues(means_[slot]); });
  const std::vector<double> sums = sum(3, [&](std::size_t slot, Values out) {
    const auto& [points, masses] = problem_.clouds()[slot];
    out[0] = GroundMetric().cost(means_[slot].data(), mean_.data(), dimension_);
    out[1] = 0;
    for (std::size_t k = 0; k < points.coordinates.size(); ++k)
      out[1] += masses[k / dimension_] * points.coordinates[k] * points.coordinates[k];
    out[2] = std::sqrt(problem_.summary_cost(slot)) / problem_.network().mass(slot);
    return out;
  });
  const ConstValues weights = problem_.weights();
  means_cost_ = sums[0];
  rounding_ = sums[1] * std::pow(2e-15 * static_cast<double>(weights.size()), 2);
  if (of_pair) {
    // The whole clouds may be nearer to each other than those that stand for them.
    const double slack = sums[2] * std::sqrt(weights[0] * weights[1]);
    lower_bound_ = std::pow(std::max(std::sqrt(std::max(*of_pair, 0.0)) - slack, 0.0), 2) +
                   (is_flat_ ? means_cost_ : 0);
  }
  lower_bound_ =
      std::max(lower_bound_,
               means_cost_ +
                   (problem_.options().skip_bounds ? 0 : gaussian_bound(centred, dimension_, sum)));
}

void MovingPoints::describe(State& state) {
  state.add_common("iterate", support_, bases_.size());
  state.add("basis", bases_);
}

void MovingPoints::evaluate(const Round& round) {
  solve_all(is_flat_ && !plain_ && !problem_.options().accuracy.reg && round.number > 0 &&
            round.number <= kLeaveOutRounds);
}

void MovingPoints::solve_all(bool leave_own_out) {
  left_own_out_ = leave_own_out;
  const auto support = std::make_shared<const Points>(Points{dimension_, support_});
  solve_each([&](std::size_t slot) {
    problem_.options().accuracy.reg ? solve_blurred(slot, *support)
                                    : solve_exactly(slot, support, leave_own_out);
  });
}

void MovingPoints::solve_exactly(std::size_t slot, const std::shared_ptr<const Points>& support,
                                 bool leave_own_out) {
  const PointCloud& cloud = problem_.clouds()[slot];
  const Sites sites{
      support, std::shared_ptr<const Points>(support, &cloud.points), {problem_.metric()}};
  const exact::Sides sides(masses_, cloud.masses);
  const Values images = images_[slot];
  // Fills in the images, and returns the cost. A point too light to be in the plan stays put.
  const auto follow = [&](const exact::Flows& plan) {
    const auto units = [](double mass) { return std::llrint(mass / exact::kUnit); };
    copy_values(support_, images);
    std::vector<double> sent(masses_.size());
    double cost = 0;
    for (const auto& [from, to, amount] : plan) {
      if (sides.is_trace(amount, units(masses_[from]), units(cloud.masses[to]))) continue;
      const double mass = exact::mass_of(amount);
      const double share = mass / (sent[from] += mass);
      const Values image = images.subspan(from * dimension_, dimension_);
      std::array<double, 3> unrolled{};
      if (!is_flat_) unroll(place_of(*support, from), place_of(cloud.points, to), unrolled.data());
      const double* end = is_flat_ ? place_of(cloud.points, to) : unrolled.data();
      for (std::size_t axis = 0; axis < image.size(); ++axis)
        image[axis] = (1 - share) * image[axis] + share * end[axis];
      cost += mass * sites.cost(from, to);
    }
    return cost;
  };
  const exact::Basis before = unpack(bases_[slot], cloud.masses.size());
  Sites posed = sites;
  if (leave_own_out) last_plans_costs_[slot] = follow(before.plan);
  if (const double weight = problem_.network().mass(slot); leave_own_out && weight <= 0.5) {
    auto others = std::make_shared<Points>(*support);
    vec::combine(1 / (1 - weight), others->coordinates, -weight / (1 - weight), images,
                 others->coordinates);
    posed.atoms = std::move(others);
  }
  const exact::Basis basis = exact::solve_moved(posed, sides, before, problem_.threads_each());
  pack(basis, next_bases_[slot]);
  costs_[slot] = follow(basis.plan);
}

void MovingPoints::solve_blurred(std::size_t slot, const Points& support) {
  const auto& [points, masses] = problem_.clouds()[slot];
  const TransportOptions options = pair_options(slot);
  const Abandonment own(nullptr);
  std::optional<WarmPair> cold;
  const TransportResult pair =
      solve_balanced_pair({masses_, squared_costs(support, points, problem_.metric())}, masses,
                          options, cold)
          .result;
  copy_values(pair.map.coordinates, images_[slot]);
  for (std::size_t k = 0; k < masses_.size() && !is_flat_; ++k)
    unroll(place_of(support, k), place_of(pair.map, k), &images_[slot][k * dimension_]);
  costs_[slot] = pair.cost;
  tally_->candidate(slot) = unmet_error(pair);
}

double MovingPoints::average_images() {
  reduce(*tally_);
  // These two are often equal but for rounding, which must then not depend on the ranks.
  const std::vector<double> costs = problem_.weighted_sum(2, [&](std::size_t slot, Values out) {
    out[0] = costs_[slot];
    out[1] = last_plans_costs_[slot];
    return out;
  });
  cost_ = costs[0];
  last_plans_cost_ = costs[1];
  next_support_ = problem_.weighted_sum(
      support_.size(), [&](std::size_t slot, Values /*spare*/) { return images_[slot]; });
  double gain = 0;
  for (std::size_t k = 0; k < support_.size(); ++k)
    gain += (plain_ ? 1 : masses_[k / dimension_]) * (next_support_[k] - support_[k]) *
            (next_support_[k] - support_[k]);
  for (std::size_t k = 0; k < support_.size() && !is_flat_; k += dimension_)
    roll_up(&support_[k], &next_support_[k]);
  return gain;
}

void MovingPoints::complete() {
  double gain = average_images();
  // Only plans that are optimal from the support itself show that it has come to rest.
  if (left_own_out_ && (cost_ - gain > last_plans_cost_ ||
                        gain <= problem_.options().accuracy.tol * cost_ + rounding_)) {
    solve_all(false);
    gain = average_images();
  }
  // Where the clouds are all the same, the cost and the step are both rounding errors.
  error_ =
      std::max(std::max(gain - rounding_, 0.0) / (plain_ ? 1 : cost_ + 1e-300), tally_->largest());
}

void MovingPoints::update(const Round& /*round*/, Tally& tally) {
  copy_values(next_support_, support_);
  for (std::size_t slot = 0; slot < bases_.size(); ++slot) {
    copy_values(next_bases_[slot], bases_[slot]);
    tally.terms(slot)[kBytesSent] = problem_.bytes_a_round(slot);
  }
}

void MovingPoints::fill_in(BarycenterResult& result) {
  result.barycenter = masses_;
  // Plain rounds end with their last step, which can only lower the cost.
  result.support = {dimension_, plain_ ? next_support_ : support_};
  for (std::size_t k = 0; k < support_.size(); ++k)
    result.support.coordinates[k] += mean_[k % dimension_];
  std::vector<double> detours(costs_.size());
  for (std::size_t slot = 0; slot < costs_.size(); ++slot) {
    // A cell's points lie about its centre, so in a flat space the two costs just add up.
    const double own = problem_.summary_cost(slot);
    detours[slot] = own + (is_flat_ ? 0 : 2 * std::sqrt(own * costs_[slot]));
    costs_[slot] +=
        detours[slot] + GroundMetric().cost(means_[slot].data(), mean_.data(), dimension_);
  }
  result.agent_costs = problem_.rank_layout().gather(costs_);
  const double detour = vec::dot(problem_.weights(), problem_.rank_layout().gather(detours));
  result.cost = (cost_ + means_cost_ + detour) * (1 + 1e-12);
  result.cost_lower_bound = lower_bound_ * (1 - 1e-12);
}

}  // namespace wbary
