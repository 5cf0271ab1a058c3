#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "iterate/schedule.h"
#include "iterate/state.h"
#include "iterate/tally.h"
#include "wbary/options.h"

namespace wbary {

/// Decides when the error is worth a reduction. Between reductions it is estimated from the size of
/// the agents' steps, which needs only scalars.
struct CheckPlan {
  std::int64_t round = -1;  ///< Of the last check in this stage.
  double error = 2;         ///< Measured there.
  double activity = -1;     ///< Of the first sweep after it.
  double estimate = 2;

  void checked(std::int64_t now, double measured) { *this = {now, measured, -1, measured}; }

  void swept(double latest) {
    if (activity <= 0) activity = latest;
    estimate = activity > 0 ? error * latest / activity : error;
  }

  /// When the estimate has fallen tenfold or reached `tol`, or the rounds have doubled.
  bool due_by_estimate(std::int64_t now, double tol, std::int64_t rounds_per_sweep) const {
    const std::int64_t patience = std::clamp(round, 16 * rounds_per_sweep, 1000 * rounds_per_sweep);
    return now > round && (estimate <= std::max(tol, error / 10) || now >= round + patience);
  }

  /// For an average, which does not follow the steps: when the rounds have grown by a twentieth.
  bool due_by_count(std::int64_t now, std::int64_t rounds_per_sweep) const {
    return now >= round + std::max(rounds_per_sweep, round / 20);
  }
};

/// What agents compare.
enum class Signal {
  kLogMass,  ///< log q, whose differences are steps in any coordinate, however light.
  kMass,     ///< q itself, as in the paper.
};

struct Round {
  std::int64_t number = 0;  ///< Counted over all stages.
  std::int64_t sweep = 0;   ///< A sweep is as many rounds as cover the coordinates once.
  bool ends_sweep = true;
};

/// What the loop drives: a step rule on an objective, or one of the methods that pairwise transport
/// is compared with. Each call is made on all ranks at once.
class Method {
 public:
  /// The loop's own sum in the round's tally. The tally's `largest` is the loop's too: the size of
  /// an agent's step, from which the error is estimated.
  static constexpr std::size_t kBytesSent = 0;

  virtual ~Method() = default;
  virtual std::int64_t rounds_per_sweep() const { return 1; }
  /// How many sums the round's tally holds.
  virtual std::size_t sums() const { return kBytesSent + 1; }
  virtual void describe(State& /*state*/) {}

  /// Poses the problem of this stage, and leaves the iterate as it is.
  virtual void pose(const Stage& stage) = 0;
  /// Multiplies the iterate by `ratio`, by which the regularization has just been divided, and
  /// forgets how it got there.
  virtual void carry_over(double ratio) = 0;
  /// Both of those. A method that works on coarser grids does more.
  virtual void move(const Stage& from, const Stage& to) {
    pose(to);
    carry_over(from.reg / to.reg);
  }

  /// A round is these three. The first is each agent's own work at its point. It may be given up
  /// halfway, and so must not communicate. The second lets the agents' signals travel. The third
  /// moves the point, and enters figures in the tally.
  virtual void evaluate(const Round& /*round*/) {}
  virtual void mix(const Round& /*round*/) {}
  virtual void update(const Round& round, Tally& tally) = 0;
  /// Before and after `evaluate`, for what it needs of other ranks.
  virtual void prepare() {}
  virtual void complete() {}
  /// After `update`: what follows from the tally's totals.
  virtual void settle(const Round& /*round*/, const Tally& /*tally*/) {}

  virtual bool wants_check(const CheckPlan& /*plan*/, std::int64_t /*round*/,
                           double /*tol*/) const {
    return false;
  }
  /// These two follow `evaluate`, and `certify` follows `error`.
  virtual double error() = 0;
  virtual Enclosure certify() = 0;
  /// Whether the last evaluation was on a sparse kernel that its point has left too far behind to
  /// prove anything. After `renew`, the next one is not.
  virtual bool is_stale() { return false; }
  virtual void renew() {}
  /// After `error`: whether the point is on the constraint, as far as matters at `tol`. If not, and
  /// if asked, it is put back there, and `move` must follow.
  virtual bool obeys_constraint(double /*tol*/, bool /*restore*/) { return true; }
  /// Why no further round can help, if that is so.
  virtual std::optional<Status> failure() const {
    return diverged() ? std::optional(Status::kDiverged) : std::nullopt;
  }
  virtual bool diverged() const { return false; }
  /// Frees what `certify` does not need. No round follows.
  virtual void retire() {}
};

}  // namespace wbary
