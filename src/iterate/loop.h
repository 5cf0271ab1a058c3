#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "base/abandon.h"
#include "base/stopwatch.h"
#include "iterate/method.h"
#include "iterate/network.h"

namespace wbary {

/// Hears what the loop does. Progress lines, histories and checkpoints are made from it.
class Observer {
 public:
  virtual ~Observer() = default;
  /// Before the first round. Returns whether it has overwritten the state.
  virtual bool restore(const State& /*state*/) { return false; }
  /// The error has been measured.
  virtual void checked(const Progress& /*progress*/) {}
  /// Asked after a check that did not end the solve. All ranks must give the same answer.
  virtual bool interrupts() { return false; }
  /// With an estimate of the error. All ranks act on any rank's request.
  virtual Request stepped(const Progress& /*progress*/) { return {}; }
  /// On request, and whenever the solve stops without converging.
  virtual void save(const State& /*state*/) {}
};

struct LoopSettings {
  std::int64_t check_every = 0;  ///< Measure the error at this interval of rounds.
  bool check_on_demand = true;   ///< And whenever the method wants it.
  /// The method starts from the solution of a nearby problem, which ended in this stage.
  std::optional<Stage> warm;
  Abandonment::Flag stop = nullptr;  ///< Set on all ranks or on none.
  /// The level to pose before the observer restores the state, for when its layout depends on it.
  std::optional<std::int64_t> saved_level;
  bool evaluates_jointly =
      false;  ///< Ranks communicate within an evaluation, so none may leave it.
  /// If set, each check computes the bounds, and the solve fails once the lower one is above this.
  std::optional<double> ceiling;
  bool stop_throws = false;  ///< After `stop`, no last look is taken.
  bool skip_bounds = false;
};

/// How a solve ended. It is the same on all ranks, but for the seconds.
struct Outcome {
  Status status = Status::kFailed;
  Stage stage;
  std::int64_t rounds = 0;
  double error = 0;
  double lower_bound = -std::numeric_limits<double>::infinity();  ///< The best seen.
  double upper_bound = 0;                                         ///< At the last point.
  double bytes_sent = 0;
  double seconds = 0;             ///< Since the first start.
  double evaluation_seconds = 0;  ///< These two leave out checks, waiting and earlier starts.
  double step_seconds = 0;
};

/// The one loop behind every method: stages, checks, stopping and saving. docs/method.md derives
/// it.
class Loop {
 public:
  /// Does not communicate.
  Loop(Method& method, Network& network, const Schedule& schedule, const LoopSettings& settings,
       Observer& observer);
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;

  /// Collective. `watch` has timed the set-up.
  Outcome run(const Stopwatch& watch);
  /// So far.
  const Outcome& outcome() const { return now_; }

 private:
  void describe();
  void start();
  std::optional<Status> reason_to_stop() const;
  Round round() const;
  Progress progress(double error);
  void evaluate();
  bool evaluate_unless_stopped();
  void mix();
  void update();
  bool check_is_due() const;
  bool check();
  Enclosure certify();
  bool within_epsilon() const;
  std::optional<Status> end_stage();
  void move_to(Stage next);
  void save();
  Outcome stop(Status status);
  Outcome finish(Status status);

  Method& method_;
  Network& network_;
  const Schedule& schedule_;
  LoopSettings settings_;
  Observer& observer_;
  Tally tally_;
  State state_;

  Outcome now_;
  std::int64_t sweeps_ = 0;
  std::int64_t into_sweep_ = 0;
  double activity_ = 0;  ///< The size of the steps, summed over the current sweep.
  CheckPlan checks_;
  Request request_;
  bool slow_here_ = false;  ///< The last evaluation was long enough to be worth giving up.
  bool slow_anywhere_ = true;
  bool certified_ = false;  ///< `now_.upper_bound` is of the current point.
  double seconds_before_ = 0;
  Stopwatch watch_;
};

}  // namespace wbary
