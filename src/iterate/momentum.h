// The accelerated coordinate scheme (Fercoq and Richtárik's APPROX, as in the paper), where a
// round moves one of B blocks by d:
//     y = (1 - θ) x + θ z;   x ← y + d;   z ← z + (1 + boost) d / (B θ).
// It is stored as x and the lead w = z - x, so that y = x + θ w and a restart is w = 0.
//
// Around a saddle point, one momentum for all coordinates circles for ever. So there each half of
// a vector has its own θ, and restarts when its own steps go the wrong way.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <span>

#include "iterate/advance.h"
#include "iterate/objective.h"
#include "iterate/state.h"

namespace wbary {

/// The scaled steps have no convergence proof, so the dual value is watched. If it turns
/// non-finite or stays above its best, the solve goes back to the last kept point with half the
/// step. The step stays short for the rest of the stage.
struct Safeguard {
  enum class Verdict { kCarryOn, kKeep, kRetreat };
  /// The value is computed once in this many sweeps.
  static constexpr std::int64_t kPeriod = 4;

  double step = 1;
  double best = std::numeric_limits<double>::infinity();
  std::int64_t rises = 0;
  std::int64_t since_kept = 0;

  /// `size` is the magnitude of the terms summed in `value`, which sets its rounding noise.
  Verdict observe(double value, double size) { return observe_within(value, 1e-12 * (1 + size)); }

  /// A saddle point has no value to descend, so the logarithm of a residual is watched instead.
  /// That rises and falls, and only a lasting twentyfold rise counts.
  Verdict observe_residual(double residual) {
    return observe_within(std::log(residual + 1e-12), 3);
  }

  Verdict observe_within(double value, double margin) {
    ++since_kept;
    rises = value > best + margin ? rises + 1 : 0;
    if (!std::isfinite(value) || rises >= 12) {
      *this = {step / 2};
      return Verdict::kRetreat;
    }
    if (value >= best) return Verdict::kCarryOn;
    best = value;
    if (since_kept < 4) return Verdict::kCarryOn;
    since_kept = 0;
    return Verdict::kKeep;
  }

  bool gave_up() const { return step < 1e-4; }
};

/// The local agents' iterates, with their momentum, restarts and safeguard.
class Momentum {
 public:
  struct Settings {
    double blocks = 1;        ///< B
    bool accelerated = true;  ///< Otherwise θ stays 1.
    bool boosted = false;     ///< Only steady, full steps can bear a boost.
    bool guarded = true;      ///< Otherwise `review` is never called.
    double first_theta = 1 / blocks;
    bool saddle = false;  ///< See Objective::is_saddle.
  };

  /// The iterates are to be filled in, and then carried over.
  Momentum(const LocalAgents& local, const Settings& settings);

  void describe(State& state);
  Values iterate(std::size_t slot) const { return x_[slot]; }
  /// With room for the finest level.
  Values whole_iterate(std::size_t slot) const { return x_.whole(slot); }
  /// While momentum is not in use, the lead and the kept iterate may hold something else.
  Values lead(std::size_t slot) const { return w_[slot]; }
  Values kept(std::size_t slot) const { return kept_[slot]; }
  void set_width(std::size_t width) {
    for (Rows* rows : {&x_, &w_, &kept_}) rows->set_width(width);
  }
  double theta() const { return theta_; }
  /// y = x + θ w
  ConstValues look_ahead(std::size_t slot, Values y) const;

  /// Moves an agent from y along d, shortened as the safeguard asks.
  /// For a saddle point it moves the first half only, and `ascend` the second.
  Movement move(std::size_t slot, ConstValues d, ConstValues log_q, ConstValues base) const;
  Movement ascend(std::size_t slot, ConstValues d, ConstValues log_q, ConstValues base) const;
  /// The same when d is 0 but for `steps` on the coordinates `block`.
  void move(std::size_t slot, std::span<const std::size_t> block, ConstValues steps) const;
  /// After all agents have moved.
  void end_round();

  /// After a sweep: restarts if its `progress` was uphill. `value`, if it is given, is the dual's;
  /// the safeguard may then keep the iterate or go back to the one it kept. Returns whether y
  /// changed.
  bool review(double progress, const Objective::Value* value);
  /// After that, for a saddle point's second half. `lag` is positive if the first half's steps were
  /// over half as long.
  void review_ascent(double progress, double lag);
  /// For the rest of the stage: whole steps with no momentum and no guard.
  void go_plain();
  bool is_plain() const { return plain_ != 0; }
  bool gave_up() const { return safeguard_.gave_up(); }

  void carry_over(double ratio);
  void retire() { kept_ = {}; }

 private:
  /// The coordinates that `theta_` serves.
  std::size_t descending() const { return settings_.saddle ? x_.width() / 2 : x_.width(); }
  double ascent_theta() const { return ascent_theta_ > 0 ? ascent_theta_ : theta_; }
  bool accelerates() const { return settings_.accelerated && plain_ == 0; }
  Stride stride(double theta) const;
  void restart(double theta);
  void clear_leads(Range coordinates) const;
  void copy(const Rows& from, const Rows& to) const;

  const LocalAgents& local_;
  Settings settings_;
  Rows x_, w_, kept_;
  double theta_ = 1;
  double ascent_theta_ =
      0;  ///< 0 while it equals `theta_`, as it does in checkpoints that lack it.
  std::int64_t plain_ = 0;
  Safeguard safeguard_;
};

}  // namespace wbary
