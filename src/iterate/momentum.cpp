#include "iterate/momentum.h"

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// The extra weight on the newest step that full blocks can bear. At 1 this is Kim and Fessler's
/// optimized gradient method, whose stiffest mode is only just stable.
constexpr double kBoost = 0.8;
/// After a restart with full blocks the problem is as stiff as it was before, so momentum builds up
/// again from this many times the last θ, and not from 1.
constexpr double kRestartFactor = 3;

/// A saddle point's second half takes the boost only once its θ is below this.
constexpr double kBoostedTheta = 0.3;

double next_theta(double theta) {
  const double square = theta * theta;
  return (std::sqrt(square * square + 4 * square) - square) / 2;
}

}  // namespace

Momentum::Momentum(const LocalAgents& local, const Settings& settings)
    : local_(local),
      settings_(settings),
      x_(local.size(), local.width()),
      w_(local.size(), local.width()),
      kept_(settings.guarded ? local.size() : 0, local.width()) {}

void Momentum::describe(State& state) {
  state.add("theta", theta_);
  if (settings_.saddle) state.add("ascent_theta", ascent_theta_);
  state.add("plain_steps", plain_);
  state.add("guard_step", safeguard_.step);
  state.add("guard_best", safeguard_.best);
  state.add("guard_strikes", safeguard_.rises);
  state.add("guard_since_kept", safeguard_.since_kept);
  const auto add_vectors = [&] {
    state.add("iterate", x_);
    state.add("lead", w_);
    if (settings_.guarded) state.add("kept", kept_);
  };
  settings_.saddle ? state.add_doubled("", add_vectors) : add_vectors();
}

ConstValues Momentum::look_ahead(std::size_t slot, Values y) const {
  const std::size_t half = descending();
  vec::combine(1, x_[slot].first(half), theta_, w_[slot], y.first(half));
  if (settings_.saddle)
    vec::combine(1, x_[slot].subspan(half), ascent_theta(), w_[slot].subspan(half),
                 y.subspan(half));
  return y;
}

Stride Momentum::stride(double theta) const {
  const bool boosted = settings_.boosted && accelerates() && safeguard_.step == 1;
  return {theta, (boosted ? 1 + kBoost : 1) / (settings_.blocks * theta)};
}

Movement Momentum::move(std::size_t slot, ConstValues d, ConstValues log_q,
                        ConstValues base) const {
  return advance(stride(theta_), safeguard_.step, d.first(descending()), log_q, base, x_[slot],
                 w_[slot]);
}

Movement Momentum::ascend(std::size_t slot, ConstValues d, ConstValues log_q,
                          ConstValues base) const {
  const std::size_t half = descending();
  const double theta = ascent_theta();
  return advance(theta < kBoostedTheta ? stride(theta) : Stride{theta, 1 / theta}, safeguard_.step,
                 d.subspan(half), log_q.subspan(half), base.subspan(half), x_[slot].subspan(half),
                 w_[slot].subspan(half));
}

void Momentum::move(std::size_t slot, std::span<const std::size_t> block, ConstValues steps) const {
  const Values x = x_[slot];
  const Values w = w_[slot];
  const double extra = stride(theta_).gain - 1;
  look_ahead(slot, x);
  vec::scale(1 - theta_, w, w);
  for (std::size_t k = 0; k < block.size(); ++k) {
    const double step = safeguard_.step * steps[k];
    x[block[k]] += step;
    w[block[k]] += extra * step;
  }
}

void Momentum::end_round() {
  if (!accelerates()) return;
  if (settings_.saddle) ascent_theta_ = next_theta(ascent_theta());
  theta_ = next_theta(theta_);
}

bool Momentum::review(double progress, const Objective::Value* value) {
  Safeguard::Verdict verdict = Safeguard::Verdict::kCarryOn;
  if (!std::isfinite(progress)) {
    verdict = safeguard_.observe(progress, 0);
  } else if (value != nullptr && plain_ == 0) {
    verdict = settings_.saddle ? safeguard_.observe_residual(value->value)
                               : safeguard_.observe(value->value, value->size);
  }
  if (verdict == Safeguard::Verdict::kKeep) copy(x_, kept_);
  if (verdict == Safeguard::Verdict::kRetreat) {
    copy(kept_, x_);
    restart(settings_.first_theta);
    return true;
  }
  if (!accelerates() || progress <= 0) return false;
  clear_leads({0, descending()});
  theta_ = settings_.blocks > 1 ? settings_.first_theta : std::min(1.0, kRestartFactor * theta_);
  return true;
}

void Momentum::review_ascent(double progress, double lag) {
  // While the first half is the further from its solution, momentum in the second only swings it
  // about.
  if (lag > 0) ascent_theta_ = 1;
  if (!accelerates() || !(progress > 0)) return;
  clear_leads({descending(), x_.width()});
  ascent_theta_ = std::min(1.0, kRestartFactor * ascent_theta());
}

void Momentum::carry_over(double ratio) {
  local_.for_each(
      [&](std::size_t slot, std::size_t /*thread*/) { vec::scale_logs(ratio, x_[slot]); });
  restart(settings_.first_theta);
  if (settings_.guarded) copy(x_, kept_);
  safeguard_ = {};
  plain_ = 0;
}

void Momentum::go_plain() {
  carry_over(1);
  plain_ = 1;
}

void Momentum::restart(double theta) {
  clear_leads({0, x_.width()});
  theta_ = theta;
  ascent_theta_ = 0;
}

void Momentum::clear_leads(Range coordinates) const {
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    std::ranges::fill(w_[slot].subspan(coordinates.first, coordinates.size()), 0);
  });
}

void Momentum::copy(const Rows& from, const Rows& to) const {
  local_.for_each(
      [&](std::size_t slot, std::size_t /*thread*/) { copy_values(from[slot], to[slot]); });
}

}  // namespace wbary
