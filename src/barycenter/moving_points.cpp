#include "barycenter/moving_points.h"

#include <cmath>

#include "base/vector_ops.h"
#include "iterate/schedule.h"
#include "transport/exact/moving.h"
#include "wbary/transport/transport.h"

namespace wbary {
namespace {

/// A stored basis is the potentials, and then for each flow its two ends and the two halves of its
/// amount. Zeros end the list.
constexpr std::size_t kPerFlow = 4;
/// An agent's own last image is part of the support, and holds its plan in place. For this many
/// rounds it is left out, which mostly finds a lower optimum. A round in which that would raise the
/// cost is done again with it.
constexpr std::int64_t kLeaveOutRounds = 6;

enum Sum : std::size_t { kCost, kLastPlansCost, kSums };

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

MovingPoints::MovingPoints(std::span<const PointCloud> clouds, const LocalAgents& local,
                           Network& network, Settings settings, PointCloud start)
    : clouds_(clouds),
      local_(local),
      network_(network),
      settings_(std::move(settings)),
      tally_(network.tally(kSums)),
      masses_(std::move(start.masses)),
      support_(std::move(start.points.coordinates)),
      next_support_(support_.size()),
      bases_(clouds.size(),
             settings_.largest_cloud + kPerFlow * (masses_.size() + settings_.largest_cloud)),
      next_bases_(bases_.size(), bases_.width()),
      images_(clouds.size(), support_.size()),
      costs_(clouds.size()),
      last_plans_costs_(clouds.size()) {}

void MovingPoints::describe(State& state) {
  state.add_common("iterate", support_, local_.size());
  state.add("basis", bases_);
}

void MovingPoints::evaluate(const Round& round) {
  solve_all(!settings_.reg && round.number > 0 && round.number <= kLeaveOutRounds);
}

// Other ranks are on their way to a sum, so what is thrown here waits until all can hear of it.
void MovingPoints::solve_all(bool leave_own_out) {
  left_own_out_ = leave_own_out;
  thrown_ = nullptr;
  try {
    const auto support = std::make_shared<const Points>(Points{settings_.dimension, support_});
    local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
      settings_.reg ? solve_blurred(slot, *support) : solve_exactly(slot, support, leave_own_out);
    });
  } catch (...) {
    thrown_ = std::current_exception();
  }
}

void MovingPoints::solve_exactly(std::size_t slot, const std::shared_ptr<const Points>& support,
                                 bool leave_own_out) {
  const PointCloud& cloud = clouds_[slot];
  const Sites sites{support, std::shared_ptr<const Points>(support, &cloud.points)};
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
      const Values image = images.subspan(from * settings_.dimension, settings_.dimension);
      for (std::size_t axis = 0; axis < image.size(); ++axis)
        image[axis] = (1 - share) * image[axis] + share * place_of(cloud.points, to)[axis];
      cost += mass * sites.cost(from, to);
    }
    return cost;
  };
  const exact::Basis before = unpack(bases_[slot], cloud.masses.size());
  Sites posed = sites;
  if (leave_own_out) last_plans_costs_[slot] = follow(before.plan);
  if (const double weight = network_.mass(slot); leave_own_out && weight <= 0.5) {
    auto others = std::make_shared<Points>(*support);
    vec::combine(1 / (1 - weight), others->coordinates, -weight / (1 - weight), images,
                 others->coordinates);
    posed.atoms = std::move(others);
  }
  const exact::Basis basis = exact::solve_moved(posed, sides, before, settings_.threads);
  pack(basis, next_bases_[slot]);
  costs_[slot] = follow(basis.plan);
}

void MovingPoints::solve_blurred(std::size_t slot, const Points& support) {
  const auto& [points, masses] = clouds_[slot];
  const Abandonment::Flag stop = Abandonment::current();
  const Abandonment own(nullptr);
  const TransportResult pair =
      solve_transport(point_geometry(support, points), masses_, masses,
                      {.accuracy = {.reg = settings_.reg,
                                    .max_rounds = std::max(settings_.max_rounds.value_or(0),
                                                           Schedule::kUsualSweeps)},
                       .threads = settings_.threads,
                       .stop = stop,
                       .map_onto = points});
  copy_values(pair.map.coordinates, images_[slot]);
  costs_[slot] = pair.cost;
  tally_->candidate(slot) =
      pair.status == Status::kConverged ? 0 : std::fmin(pair.marginal_error, 2);
}

double MovingPoints::average_images() {
  for (std::size_t slot = 0; slot < costs_.size(); ++slot) {
    tally_->terms(slot)[kCost] = network_.mass(slot) * costs_[slot];
    tally_->terms(slot)[kLastPlansCost] = network_.mass(slot) * last_plans_costs_[slot];
  }
  if (tally_->reduce(thrown_ ? 1 : 0) != 0) {
    network_.agree([&] {
      if (thrown_) std::rethrow_exception(thrown_);
    });
  }
  cost_ = tally_->sum(kCost);
  network_.sum(
      [&](std::size_t slot, Values out) {
        vec::scale(network_.mass(slot), images_[slot], out);
        return out;
      },
      next_support_, Network::Rounding::kNearest);
  double gain = 0;
  for (std::size_t k = 0; k < support_.size(); ++k)
    gain += masses_[k / settings_.dimension] * (next_support_[k] - support_[k]) *
            (next_support_[k] - support_[k]);
  return gain;
}

void MovingPoints::complete() {
  double gain = average_images();
  // Only plans that are optimal from the support itself show that it has come to rest.
  if (left_own_out_ && (cost_ - gain > tally_->sum(kLastPlansCost) ||
                        gain <= settings_.tol * cost_ + settings_.rounding)) {
    solve_all(false);
    gain = average_images();
  }
  unconverged_ = tally_->largest() > 0;
  // Where the clouds are all the same, the cost and the step are both rounding errors.
  error_ = std::max(std::max(gain - settings_.rounding, 0.0) / (cost_ + 1e-300), tally_->largest());
}

void MovingPoints::step(const Round& /*round*/, Tally& tally) {
  copy_values(next_support_, support_);
  for (std::size_t slot = 0; slot < bases_.size(); ++slot) {
    copy_values(next_bases_[slot], bases_[slot]);
    tally.terms(slot)[kBytesSent] = settings_.bytes[slot];
  }
}

}  // namespace wbary
