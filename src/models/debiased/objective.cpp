// With M = -A the mixer's map, a step is
//     d = M log q,   g = (log q + d - log s) / 2,   Δv = d - M b,   Δb = g + M b + M g.
// With an exact mean that is the authors' iteration. The other terms draw the agents' b together.
#include "models/debiased/objective.h"

#include <array>
#include <cmath>

#include "base/vector_ops.h"
#include "geometry/shared.h"

namespace wbary {

Debiased::Debiased(const ObjectiveParts& parts)
    : marginals_(parts.marginals),
      network_(parts.network),
      balanced_(parts),
      points_(marginals_.local().width()),
      local_(marginals_.local().size(), marginals_.local().threads(), 1, 2 * points_),
      own_costs_(parts.own_costs),
      pair_mixer_(network_.mixer(2 * points_)),
      logs_(local_.size(), 2 * points_),
      aims_(local_.size(), 2 * points_),
      signals_(local_.size(), 2 * points_),
      mixed_(local_.size(), 2 * points_),
      gaps_(local_.size(), points_),
      bytes_(local_.size()),
      residuals_(local_.size()) {
  for (std::size_t slot = 0; slot < local_.size() && own_costs_ && !own_kernel_; ++slot) {
    if (marginals_.agent(slot).geometry != own_costs_) own_kernel_ = own_costs_->kernel();
  }
  if (own_costs_ && own_costs_->shared() != nullptr) at_atoms_.resize(own_costs_->atoms());
}

void Debiased::describe(State& state) {
  state.add_doubled("pair_", [&] { pair_mixer_->describe(state); });
  balanced_.mixer().describe(state);
}

void Debiased::multiply_by_own_kernel() {
  if (!own_costs_) return;
  if (own_costs_->shared() != nullptr) {
    own_kernel_->log_rows(marginals_.masked(signals_[0].subspan(points_), gaps_[0]), at_atoms_,
                          marginals_.workspace(0));
    return own_costs_->shared()->atoms_to_points(at_atoms_, logs_[0].subspan(points_));
  }
  marginals_.for_each_batch([&](Range slots, std::size_t thread) {
    const Kernel& kernel = own_kernel_ ? *own_kernel_ : marginals_.kernel(slots.first);
    for (std::size_t first = slots.first; first < slots.last; first += kernel.batch()) {
      std::array<ConstValues, Kernel::kMaxBatch> bs;
      std::array<Values, Kernel::kMaxBatch> sums;
      const std::size_t count = std::min(kernel.batch(), slots.last - first);
      for (std::size_t k = 0; k < count; ++k) {
        bs[k] = marginals_.masked(signals_[first + k].subspan(points_), gaps_[first + k]);
        sums[k] = logs_[first + k].subspan(points_);
      }
      kernel.log_rows_each(std::span(bs).first(count), std::span(sums).first(count),
                           marginals_.workspace(thread));
    }
  });
}

void Debiased::pose(const Stage& stage) {
  balanced_.pose(stage);
  if (own_kernel_) own_kernel_->set_reg(stage.reg, static_cast<int>(local_.threads()));
}

void Debiased::rescale(std::size_t /*slot*/, double ratio, Values point) const {
  vec::scale(ratio, point.first(points_), point);
}

void Debiased::dual(std::size_t /*slot*/, ConstValues point, Values out) const {
  vec::combine(1, point.first(points_), 1, point.subspan(points_), out);
}

ConstValues Debiased::scalings(ConstValues point, Values spare) const {
  dual(0, point, spare.first(points_));
  return spare.first(points_);
}

void Debiased::evaluate(AgentVectors points, bool with_values) {
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(points(slot, signals_[slot]), signals_[slot]);
  });
  marginals_.evaluate(
      [&](std::size_t slot, Values u) {
        dual(slot, signals_[slot], u);
        return u;
      },
      false);
  multiply_by_own_kernel();
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const ConstValues b = signals_[slot].subspan(points_);
    const Values log_s = logs_[slot].subspan(points_);
    vec::combine(1, log_s, 1, b, log_s);
    for (const std::uint32_t point : marginals_.closed()) log_s[point] = kVanishing;
    copy_values(marginals_.logs()[slot], logs_[slot]);
    vec::exp(marginals_.logs()[slot], 0, aims_[slot].subspan(points_));
    if (!with_values) return;
    vec::exp(log_s, 0, gaps_[slot]);
    residuals_[slot] = vec::l1_distance(gaps_[slot], aims_[slot].subspan(points_));
  });
}

Objective::Value Debiased::value(std::size_t slot) const { return {residuals_[slot]}; }

void Debiased::share(const Rows& signals, std::int64_t round) {
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(signals[slot].first(points_), signals_[slot]);
  });
  pair_mixer_->share(signals_, round);
  const ConstValues base = pair_mixer_->base();
  pair_mixer_->for_each(local_, [&](std::size_t slot, std::size_t thread) {
    bytes_[slot] = pair_mixer_->direction(slot, thread, mixed_[slot]);
    const Values g = gaps_[slot];
    vec::combine(0.5, logs_[slot].first(points_), -0.5, logs_[slot].subspan(points_), g);
    vec::combine(1, g, 0.5, mixed_[slot], g);
    if (!base.empty()) copy_values(base.first(points_), aims_[slot]);
  });

  balanced_.mixer().share(gaps_, round);
}

double Debiased::direction(std::size_t slot, std::size_t thread, Values out) {
  const Values for_b = out.subspan(points_);
  const ConstValues mixed_b = mixed_[slot].subspan(points_);
  const double bytes = bytes_[slot] + balanced_.mixer().direction(slot, thread, for_b);
  vec::combine(1, for_b, 1, gaps_[slot], for_b);
  vec::combine(1, for_b, 1, mixed_b, for_b);
  vec::combine(1, mixed_[slot].first(points_), -1, mixed_b, out);
  return bytes;
}

double Debiased::error(AgentVectors /*estimates*/) {
  const double disagreement = balanced_.error(
      [&](std::size_t slot, Values /*spare*/) { return aims_[slot].subspan(points_); });
  double largest = disagreement;
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    const Values s = gaps_[slot];
    vec::exp(logs_[slot].subspan(points_), 0, s);
    const double distance = local_.total(vec::l1_distance(s, consensus()));
    largest = std::isnan(distance) ? kInfinity : std::max(largest, distance);
  }
  return network_.max(largest);
}

Enclosure Debiased::certify(AgentVectors points) {
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(points(slot, mixed_[slot]), mixed_[slot]);
  });
  return balanced_.certify(
      [&](std::size_t slot, Values u) {
        dual(slot, mixed_[slot], u);
        return u;
      },
      [&](std::size_t slot, Values /*spare*/) { return mixed_[slot].first(points_); });
}

}  // namespace wbary
