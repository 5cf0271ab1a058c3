#include "iterate/line/line_correction.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/vector_ops.h"

namespace wbary {

LineCorrection::LineCorrection(const LineProblem& line, Network& network, const LocalAgents& local)
    : line_(line),
      network_(network),
      local_(local),
      conductances_(local.size(), line.points.size()),
      scratch_(local.threads(), line.points.size()),
      common_(line.points.size()),
      weights_(common_.size()),
      pivots_(common_.size()),
      supplies_(common_.size()) {
  for (std::size_t thread = 0; thread < local.threads(); ++thread)
    finders_.emplace_back(line.points.places);
}

// A flow grows exponentially with the tilt, summed over the distance that its mass has to go. Each
// conductance is raised until that sum is a few nats at most, for the flows that are still needed.
void LineCorrection::damp(const Rows& cumulative, double reg, double floor) {
  constexpr double kDamping = 0.5;
  const ConstValues y = line_.points.places;
  network_.sum(
      [&](std::size_t slot, Values out) {
        const double mass = network_.mass(slot);
        const ConstValues own = cumulative[slot];
        for (std::size_t j = 0; j < out.size(); ++j)
          out[j] = mass * (own[j] - common_[j]) * (own[j] - common_[j]);
        return out;
      },
      weights_);
  const auto first_above = [&](double level, std::size_t from, std::size_t to) {
    return static_cast<std::size_t>(std::upper_bound(&common_[from], &common_[to], level) -
                                    common_.data());
  };
  const double blur = std::sqrt(reg);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const ConstValues own = cumulative[slot];
    const Values conductances = conductances_[slot];
    for (std::size_t j = 0; j + 1 < y.size(); ++j) {
      const double flow = std::max(std::sqrt(weights_[j]), std::abs(own[j] - common_[j]));
      const double level = common_[j];
      const bool is_near = flow < floor / 100;
      const std::size_t left =
          is_near || j == 0 || common_[j - 1] <= level - flow ? j : first_above(level - flow, 0, j);
      const std::size_t right = is_near || common_[j + 1] > level + flow
                                    ? j + 1
                                    : first_above(level + flow, j + 1, y.size() - 1);
      conductances[j] += (kDamping * flow + floor) * (y[right] - y[left] + blur);
    }
    conductances.back() = 1;
  });
}

// With λ = q̄ (1 + ψ), the system is (diag q̄ + L) ψ = supply. L is the Laplacian of the line, with
// the agents' conductances in series, and the supply would bring q̄ to the Λ of the slopes alone.
void LineCorrection::balance(const Rows& cumulative, ConstValues mean) {
  for (const bool weighted : {false, true}) {
    network_.sum(
        [&](std::size_t slot, Values out) {
          const double mass = network_.mass(slot);
          const ConstValues own = cumulative[slot];
          const ConstValues conductances = conductances_[slot];
          for (std::size_t j = 0; j < out.size(); ++j)
            out[j] = (weighted ? mass * own[j] : mass) / conductances[j];
          return out;
        },
        weighted ? pivots_ : weights_);
  }
  const ConstValues y = line_.points.places;
  const std::size_t last = y.size() - 1;
  // Eliminated from the left, the points up to j act as one of this mass and supply.
  double mass = 0;
  double supply = 0;
  double flow = 0;
  for (std::size_t j = 0; j <= last; ++j) {
    const double next_flow = j < last ? pivots_[j] / weights_[j] - common_[j] : 0;
    common_[j] += next_flow;
    weights_[j] = j < last ? 1 / (weights_[j] * (y[j + 1] - y[j])) : 0;
    mass += mean[line_.points.order[j]];
    supplies_[j] = supply += next_flow - std::exchange(flow, next_flow);
    pivots_[j] = mass + weights_[j] + 1e-300;
    mass *= weights_[j] / pivots_[j];
    supply *= weights_[j] / pivots_[j];
  }
  double after = supplies_[last] / pivots_[last];
  for (std::size_t j = last; j-- > 0;) {
    const double here = (supplies_[j] + weights_[j] * after) / pivots_[j];
    common_[j] += weights_[j] * (std::exchange(after, here) - here);
  }
}

void LineCorrection::make_signals(AgentVectors points, const Rows& log_q, ConstValues mean,
                                  double reg, double floor, const Rows& signals) {
  const ConstValues y = line_.points.places;
  const std::vector<std::uint32_t>& order = line_.points.order;
  const auto accumulate = [&](ConstValues masses, Values out) {
    double sum = 0;
    for (std::size_t j = 0; j < y.size(); ++j) out[j] = sum += masses[order[j]];
    vec::scale(1 / sum, out, out);
  };
  // The signals hold the cumulative masses meanwhile.
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    const Values spare = scratch_[thread];
    const ConstValues u = points(slot, local_.scratch(thread));
    for (std::size_t j = 0; j < y.size(); ++j) spare[j] = u[order[j]];
    finders_[thread].find(line_.measures[slot], spare, reg, floor, conductances_[slot]);
    vec::exp(log_q[slot], 0, spare);
    accumulate(spare, signals[slot]);
  });
  accumulate(mean, common_);
  damp(signals, reg, floor);
  balance(signals, mean);
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    const Values cumulative = scratch_[thread];
    copy_values(signals[slot], cumulative);
    double rise = 0;
    for (std::size_t j = 0; j < y.size(); ++j) {
      signals[slot][order[j]] = log_q[slot][order[j]] - rise;
      if (j + 1 < y.size())
        rise += (cumulative[j] - common_[j]) / conductances_[slot][j] * (y[j + 1] - y[j]);
    }
  });
}

}  // namespace wbary
