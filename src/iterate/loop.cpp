#include "iterate/loop.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/refuse.h"

namespace wbary {
namespace {

/// A warm start with more error than this is no better than the schedule's first stage.
constexpr double kFarFromSolved = 0.5;
constexpr double kSlowSeconds = 0.05;

enum Flag : unsigned { kStop = 1, kSave = 2, kSlow = 4 };
static_assert(kSlow < Tally::kFlagLimit);

/// Adds a scope's time to `seconds`, but for what it spends waiting for other ranks.
class WorkTimer {
 public:
  WorkTimer(double& seconds, const Network& network)
      : timer_(seconds), seconds_(seconds), network_(network) {}
  WorkTimer(const WorkTimer&) = delete;
  WorkTimer& operator=(const WorkTimer&) = delete;
  ~WorkTimer() { seconds_ -= network_.seconds_waiting() - waited_; }

 private:
  ScopeTimer timer_;
  double& seconds_;
  const Network& network_;
  double waited_ = network_.seconds_waiting();
};

}  // namespace

Loop::Loop(Method& method, Network& network, const Schedule& schedule, const LoopSettings& settings,
           Observer& observer)
    : method_(method),
      network_(network),
      schedule_(schedule),
      settings_(settings),
      observer_(observer),
      tally_(network, method.sums()) {
  describe();
}

Outcome Loop::run(const Stopwatch& watch) {
  watch_ = watch;
  start();
  while (true) {
    if (const auto status = reason_to_stop()) return stop(*status);
    if (std::exchange(request_.save, false)) save();
    if (!evaluate_unless_stopped()) return stop(Status::kInterrupted);
    if (check_is_due()) {
      if (check()) {
        if (!schedule_.is_prelude(now_.stage) && method_.is_stale()) {
          method_.renew();
          checks_.round = -1;
          continue;
        }
        if (const auto status = end_stage()) return finish(*status);
        if (checks_.round < 0) continue;  // A new stage, whose problem is yet to be evaluated.
      }
      if (settings_.ceiling && certify().lower > *settings_.ceiling) return finish(Status::kFailed);
      if (observer_.interrupts()) return stop(Status::kInterrupted);
    }
    mix();
    update();
  }
}

void Loop::describe() {
  state_.add("rounds", now_.rounds);
  state_.add("stage_reg", now_.stage.reg);
  state_.add("stage_tol", now_.stage.tol);
  state_.add("stage_level", now_.stage.level);
  state_.add("sweeps", sweeps_);
  state_.add("into_sweep", into_sweep_);
  state_.add("activity", activity_);
  state_.add("best_lower_bound", now_.lower_bound);
  state_.add("bytes_sent", now_.bytes_sent);
  state_.add("seconds", now_.seconds);
  state_.add("check_round", checks_.round);
  state_.add("check_disagreement", checks_.error);
  state_.add("check_activity", checks_.activity);
  state_.add("check_estimate", checks_.estimate);
  method_.describe(state_);
}

void Loop::start() {
  now_.stage = settings_.warm.value_or(schedule_.finest(schedule_.first()));
  move_to(settings_.warm ? schedule_.warm(now_.stage) : schedule_.first());
  if (settings_.saved_level)
    method_.pose(schedule_.resumed({now_.stage.reg, now_.stage.tol, *settings_.saved_level}));
  if (observer_.restore(state_)) {
    seconds_before_ = now_.seconds;
    now_.stage = schedule_.resumed(now_.stage);
    method_.pose(now_.stage);
  } else if (settings_.warm && now_.stage.reg < schedule_.first().reg) {
    evaluate();
    if (!(method_.error() <= kFarFromSolved)) move_to(schedule_.first());
  }
}

std::optional<Status> Loop::reason_to_stop() const {
  if (const std::optional<Status> failure = method_.failure()) return failure;
  if (now_.rounds >= schedule_.max_rounds(method_.rounds_per_sweep())) return Status::kMaxRounds;
  if (request_.stop) return Status::kInterrupted;
  return std::nullopt;
}

Round Loop::round() const {
  return {now_.rounds, sweeps_, into_sweep_ + 1 == method_.rounds_per_sweep()};
}

Progress Loop::progress(double error) {
  now_.seconds = seconds_before_ + watch_.seconds();
  return {now_.rounds, now_.seconds, now_.stage.reg, error, now_.bytes_sent};
}

void Loop::evaluate() {
  const ScopeTimer timer(now_.evaluation_seconds);
  method_.prepare();
  method_.evaluate(round());
  method_.complete();
}

/// Evaluating changes no state, so a long one can be given up. Ranks must then agree on that at
/// once, which short rounds are spared.
bool Loop::evaluate_unless_stopped() {
  const Abandonment::Flag flag =
      slow_anywhere_ && !settings_.evaluates_jointly ? settings_.stop : nullptr;
  const ScopeTimer timer(now_.evaluation_seconds);
  const Stopwatch watch;
  method_.prepare();
  {
    const Abandonment scope(flag);
    method_.evaluate(round());
  }
  slow_here_ = watch.seconds() > kSlowSeconds;
  if (flag != nullptr && network_.max(*flag ? 1 : 0) > 0) return false;
  method_.complete();
  return true;
}

void Loop::mix() {
  const WorkTimer timer(now_.step_seconds, network_);
  method_.mix(round());
}

void Loop::update() {
  const WorkTimer timer(now_.step_seconds, network_);
  const Round current = round();
  method_.update(current, tally_);
  ++now_.rounds;
  certified_ = false;

  const Request mine = observer_.stepped(progress(checks_.estimate));
  const bool stopped = mine.stop || Abandonment::is_set(settings_.stop);
  const unsigned flags =
      tally_.reduce((stopped ? kStop : 0U) | (mine.save ? kSave : 0U) | (slow_here_ ? kSlow : 0U));
  slow_anywhere_ = (flags & kSlow) != 0;
  request_ = {(flags & kStop) != 0, (flags & kSave) != 0};
  now_.bytes_sent += tally_.sum(Method::kBytesSent);
  activity_ += tally_.largest();
  method_.settle(current, tally_);

  ++into_sweep_;
  if (current.ends_sweep) {
    checks_.swept(std::exchange(activity_, 0));
    ++sweeps_;
    into_sweep_ = 0;
  }
}

bool Loop::check_is_due() const {
  return checks_.round < 0 ||
         (settings_.check_every > 0 && now_.rounds % settings_.check_every == 0) ||
         (settings_.check_on_demand && method_.wants_check(checks_, now_.rounds, now_.stage.tol));
}

/// Returns whether the stage's tolerance is met.
bool Loop::check() {
  now_.error = method_.error();
  checks_.checked(now_.rounds, now_.error);
  observer_.checked(progress(now_.error));
  return now_.error <= now_.stage.tol;
}

Enclosure Loop::certify() {
  const Enclosure bounds = method_.certify();
  now_.lower_bound = std::max(now_.lower_bound, bounds.lower);
  now_.upper_bound = bounds.upper;
  certified_ = true;
  return bounds;
}

bool Loop::within_epsilon() const { return schedule_.accepts(now_.lower_bound, now_.upper_bound); }

/// Moves to the next stage, or says why there is none.
std::optional<Status> Loop::end_stage() {
  std::optional<Stage> next;
  if (schedule_.has_epsilon() && !schedule_.is_prelude(now_.stage)) {
    const Enclosure bounds = certify();
    if (within_epsilon()) return Status::kConverged;
    next = schedule_.after(now_.stage, bounds);
    if (!next) {
      save();
      return Status::kEpsilonUnreachable;
    }
  } else {
    next = schedule_.after(now_.stage);
    if (!next && method_.obeys_constraint(now_.stage.tol, true)) return Status::kConverged;
    if (!next) {
      ++now_.rounds;  // So that the limit on rounds ends it if the constraint cannot be met.
      move_to(now_.stage);
      return std::nullopt;
    }
  }
  if (next->reg == now_.stage.reg && next->level == now_.stage.level) {
    now_.stage = *next;
  } else {
    move_to(*next);
  }
  return std::nullopt;
}

/// Carries the potentials, in the cost's units, over to another problem.
void Loop::move_to(Stage next) {
  const ScopeTimer timer(now_.evaluation_seconds);
  method_.move(std::exchange(now_.stage, next), next);
  method_.renew();
  into_sweep_ = 0;
  activity_ = 0;
  checks_ = {};
  slow_anywhere_ = true;
  certified_ = false;
}

void Loop::save() {
  now_.seconds = seconds_before_ + watch_.seconds();
  observer_.save(state_);
}

/// Ends between two rounds. The state is saved first, so the last look at it leaves no trace in a
/// resumed run.
Outcome Loop::stop(Status status) {
  save();
  if (settings_.stop_throws && network_.max(Abandonment::is_set(settings_.stop) ? 1 : 0) > 0)
    throw Stopped();
  if (now_.stage.level > 0) move_to(schedule_.last_look(now_.stage));
  method_.renew();
  evaluate();
  const bool agreed = check();
  if (schedule_.has_epsilon()) certify();  // Otherwise `finish` does, with less memory.
  const bool last = schedule_.has_epsilon() ? within_epsilon()
                                            : !schedule_.after(now_.stage) &&
                                                  method_.obeys_constraint(now_.stage.tol, false);
  return finish(agreed && last ? Status::kConverged : status);
}

Outcome Loop::finish(Status status) {
  method_.retire();
  if (!certified_ && settings_.skip_bounds) {
    now_.upper_bound = std::numeric_limits<double>::infinity();
    now_.lower_bound = -now_.upper_bound;
  } else if (!certified_) {
    certify();
  }
  now_.status = status;
  now_.seconds = seconds_before_ + watch_.seconds();
  return now_;
}

}  // namespace wbary
