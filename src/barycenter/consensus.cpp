#include "barycenter/consensus.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "barycenter/mix_ops.h"
#include "geometry/vector_ops.h"

namespace wbary {

Consensus::Consensus(const Setup& setup, Agents& agents)
    : setup_(setup),
      agents_(agents),
      partials_(agents.team(), setup.points),
      anchors_(setup.points),
      distances_(agents.size()),
      barycenter_(setup.points) {}

// Each coordinate's terms are rounded to a common last place, just far enough below the largest of
// them for the sum to be exact (Demmel and Nguyen's pre-rounding). Its order then does not matter.
template <class Term>
void Consensus::sum_over_agents(const Term& term, Values out) {
  const auto accumulate = [&](const auto& add) {
    for (std::size_t thread = 0; thread < partials_.size(); ++thread)
      std::ranges::fill(partials_[thread], 0);
    agents_.for_each([&](std::size_t slot, std::size_t thread) {
      term(slot, agents_.scratch(thread));
      add(agents_.scratch(thread), partials_[thread]);
    });
  };
  accumulate(raise_to);
  std::ranges::fill(anchors_, std::numeric_limits<double>::min());
  for (std::size_t thread = 0; thread < partials_.size(); ++thread)
    raise_to(partials_[thread], anchors_);
  setup_.comm().max(anchors_);
  const double headroom =
      3 * static_cast<double>(std::bit_ceil(std::max<std::size_t>(setup_.graph.size(), 2)));
  for (double& anchor : anchors_) {
    constexpr std::uint64_t kExponentBits = 0x7ffULL << 52;
    anchor = headroom * std::bit_cast<double>(std::bit_cast<std::uint64_t>(anchor) & kExponentBits);
  }

  accumulate([&](ConstValues values, Values sum) { add_rounded(values, anchors_, sum); });
  std::ranges::copy(partials_[0], out.begin());
  for (std::size_t thread = 1; thread < partials_.size(); ++thread)
    vec::combine(1, out, 1, partials_[thread], out);
  setup_.comm().sum(out);
}

double Consensus::measure(bool averaged) {
  sum_over_agents(
      [&](std::size_t slot, Values out) {
        agents_.estimate(slot, averaged, out);
        vec::scale(setup_.weights[setup_.roster.local()[slot]], out, out);
      },
      barycenter_);
  vec::scale(1 / vec::sum(barycenter_), barycenter_, barycenter_);
  agents_.for_each([&](std::size_t slot, std::size_t thread) {
    agents_.estimate(slot, averaged, agents_.scratch(thread));
    distances_[slot] = vec::l1_distance(agents_.scratch(thread), barycenter_);
  });
  double largest = 0;
  for (const double distance : distances_) {
    largest = std::isnan(distance) ? std::numeric_limits<double>::infinity()
                                   : std::max(largest, distance);
  }
  return setup_.comm().max(largest);
}

Enclosure Consensus::certify(double reg, double theta) {
  enum Figure { kCost, kRepair, kAllowance, kBound, kFloor, kFigures };
  ScalarBoard board(setup_.roster, kFigures);
  setup_.comm().agree([&] {
    agents_.for_each([&](std::size_t slot, std::size_t thread) {
      const auto& [measure, geometry] = setup_.agents[slot];
      const double own_reg = reg * setup_.reg_factor(setup_.roster.local()[slot]);
      const Values y = agents_.scratch(thread);
      Workspace& work = agents_.workspace(thread);
      const Values figures = board.mine(slot);
      agents_.look_ahead(slot, theta, y);
      figures[kBound] = row_bound(*geometry, own_reg, measure, y, work);
      figures[kFloor] = geometry->scale().lowest;
      const RoundedPlan plan =
          round_plan(*geometry, agents_.kernel(slot), own_reg, measure, barycenter_, {}, y, work);
      figures[kCost] = plan.cost;
      figures[kRepair] = plan.repair;
      figures[kAllowance] = plan.allowance;
    });
  });
  board.publish();

  Enclosure bounds;
  double floor = 0;
  agent_costs_.resize(setup_.graph.size());
  for (std::size_t agent = 0; agent < agent_costs_.size(); ++agent) {
    const ConstValues figures = board.of(agent);
    const double weight = setup_.weights[agent];
    agent_costs_[agent] = figures[kCost];
    bounds.upper += weight * figures[kCost];
    bounds.repair += weight * figures[kRepair];
    bounds.allowance += weight * figures[kAllowance];
    bounds.lower += weight * figures[kBound];
    floor += weight * figures[kFloor];
  }

  // The bound assumes Σ μ_k y_k = 0. Adding the least entry of that sum, less the most that its
  // own rounding can hide, makes it hold whatever has become of the constraint.
  std::vector<double> excess(setup_.points);
  sum_over_agents(
      [&](std::size_t slot, Values out) {
        agents_.look_ahead(slot, theta, out);
        vec::scale(reg * setup_.masses[setup_.roster.local()[slot]], out, out);
      },
      excess);
  vec::combine(1, excess, -0x1p-53 * static_cast<double>(agent_costs_.size()), anchors_, excess);
  bounds.lower = std::max(floor, bounds.lower + std::ranges::min(excess));
  return bounds;
}

}  // namespace wbary
