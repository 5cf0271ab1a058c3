// The one loop behind every method; docs/method.md derives it.
#include <algorithm>
#include <cmath>
#include <optional>
#include <type_traits>
#include <utility>

#include "barycenter/consensus.h"
#include "barycenter/coordinate_rule.h"
#include "barycenter/loop_state.h"
#include "barycenter/step_rule.h"
#include "base/stopwatch.h"
#include "geometry/vector_ops.h"

namespace wbary {
namespace {

class Loop {
 public:
  Loop(const Setup& setup, const Hooks& hooks)
      : setup_(setup),
        hooks_(hooks),
        agents_(setup),
        rule_(std::make_unique<CoordinateRule>(setup, agents_)),
        consensus_(setup, agents_),
        board_(setup.roster, kScalars),
        rounds_per_sweep_(static_cast<std::int64_t>(std::ceil(setup.blocks()))) {
    state_.stage = setup.schedule.first();
    state_.theta = first_theta();
    history_.reserve(1024);
  }

  /// `watch` has timed the set-up.
  BarycenterResult run(const Stopwatch& watch) {
    watch_ = watch;
    if (hooks_.save || hooks_.restore) identity_ = setup_.identity();
    if (hooks_.restore) restore();
    agents_.set_reg(state_.stage.reg);
    const std::int64_t max_rounds = setup_.schedule.max_rounds(rounds_per_sweep_);

    while (true) {
      if (state_.guard.gave_up()) return stop(Status::kDiverged);
      if (state_.rounds >= max_rounds) return stop(Status::kMaxRounds);
      if (request_.stop) return stop(Status::kInterrupted);
      if (std::exchange(request_.save, false)) save();

      compute_gradients();
      if (check_is_due() && check() <= state_.stage.tol) {
        const double reg = state_.stage.reg;
        if (const auto status = end_stage()) return finish(*status);
        if (state_.stage.reg != reg) continue;
      }
      exchange_and_update();
      tally();
      if (++state_.into_sweep == rounds_per_sweep_) end_sweep();
    }
  }

 private:
  enum Scalar { kProgress, kActivity, kValue, kVectorsSent, kScalars };

  double first_theta() const { return 1 / setup_.blocks(); }
  bool averaged() const { return state_.average_weight > 0; }
  double seconds() const { return state_.seconds + watch_.seconds(); }
  Progress progress(double disagreement) const {
    return {state_.rounds, seconds(), state_.stage.reg, disagreement, state_.bytes_sent};
  }
  bool guard_is_due() const {
    return !setup_.lipschitz() && state_.into_sweep + 1 == rounds_per_sweep_ &&
           state_.sweeps % Guard::kPeriod == 0;
  }

  void compute_gradients() {
    const ScopeTimer timer(diagnosis_.gradient_seconds);
    agents_.evaluate(state_.theta, guard_is_due());
  }

  void exchange_and_update() {
    const ScopeTimer timer(diagnosis_.exchange_seconds);
    const double waited = setup_.comm().seconds_waiting();
    rule_->exchange(state_.rounds);
    diagnosis_.exchange_seconds -= setup_.comm().seconds_waiting() - waited;

    const bool boosted = setup_.accelerated() && !setup_.lipschitz() && !setup_.partial() &&
                         setup_.options.network.link_failure == 0 && state_.guard.step == 1;
    const Momentum momentum{state_.theta,
                            (boosted ? 1 + kBoost : 1) / (setup_.blocks() * state_.theta)};
    if (setup_.lipschitz()) state_.average_weight += 1 / state_.theta;
    agents_.for_each([&](std::size_t slot, std::size_t thread) {
      const Values d = agents_.scratch(thread);
      const Values scalars = board_.mine(slot);
      scalars[kVectorsSent] = static_cast<double>(rule_->direction(slot, thread, d));
      const Movement movement =
          agents_.move(slot, momentum, state_.guard.step, d, rule_->mixer().base());
      scalars[kProgress] = movement.progress;
      scalars[kActivity] = movement.activity;
      scalars[kValue] = agents_.value(slot);
      if (setup_.lipschitz())
        agents_.add_to_average(slot, 1 / (state_.theta * state_.average_weight), d);
    });
    if (setup_.accelerated()) state_.theta = next_theta(state_.theta);
    ++state_.rounds;
  }

  /// The round's one collective: each agent's scalars, and each rank's requests.
  void tally() {
    const Request mine =
        hooks_.on_round ? hooks_.on_round(progress(state_.checks.estimate)) : Request();
    board_.my_flag() = (mine.stop ? 1 : 0) + (mine.save ? 2 : 0);
    board_.publish();
    for (int rank = 0; rank < setup_.comm().size(); ++rank) {
      const int flag = static_cast<int>(board_.flag(rank));
      request_ = {request_.stop || (flag & 1) != 0, request_.save || (flag & 2) != 0};
    }
    double activity = 0;
    for (std::size_t agent = 0; agent < setup_.graph.size(); ++agent) {
      const ConstValues scalars = board_.of(agent);
      state_.progress += setup_.masses[agent] * scalars[kProgress];
      state_.bytes_sent +=
          scalars[kVectorsSent] * static_cast<double>(rule_->width() * sizeof(double));
      activity = std::max(activity, scalars[kActivity]);
    }
    state_.activity += activity;
  }

  /// Restarts the momentum if the sweep went uphill, and consults the guard.
  void end_sweep() {
    state_.checks.swept(state_.activity);
    if (!setup_.lipschitz()) {
      const bool broken = !std::isfinite(state_.progress);
      const bool retreated =
          (broken || state_.sweeps % Guard::kPeriod == 0) && consult_guard(broken);
      if (retreated || (setup_.accelerated() && state_.progress > 0)) {
        agents_.restart();
        state_.theta =
            retreated || setup_.partial() ? first_theta() : restarted_theta(state_.theta);
      }
    }
    ++state_.sweeps;
    state_.into_sweep = 0;
    state_.progress = state_.activity = 0;
  }

  bool consult_guard(bool broken) {
    double value = broken ? std::nan("") : 0;
    double size = 0;
    for (std::size_t agent = 0; agent < setup_.graph.size(); ++agent) {
      value += setup_.masses[agent] * board_.of(agent)[kValue];
      size += setup_.masses[agent] * std::abs(board_.of(agent)[kValue]);
    }
    const Guard::Verdict verdict = state_.guard.observe(value, size);
    if (verdict == Guard::Verdict::kKeep) agents_.keep();
    if (verdict == Guard::Verdict::kRetreat) agents_.retreat();
    return verdict == Guard::Verdict::kRetreat;
  }

  bool check_is_due() const {
    const std::int64_t every = setup_.options.check_every;
    return (every > 0 && state_.rounds % every == 0) ||
           state_.checks.due(state_.rounds, state_.stage.tol, rounds_per_sweep_,
                             setup_.lipschitz());
  }

  double check() {
    const double disagreement = consensus_.measure(averaged());
    state_.checks.checked(state_.rounds, disagreement);
    if (!history_.empty() && history_.back().round == state_.rounds) history_.pop_back();
    history_.push_back(progress(disagreement));
    return disagreement;
  }

  Enclosure certify() {
    const Enclosure bounds = consensus_.certify(state_.stage.reg, state_.theta);
    state_.best_lower_bound = std::max(state_.best_lower_bound, bounds.lower);
    cost_ = bounds.upper;
    return bounds;
  }

  bool within_epsilon() const {
    const auto epsilon = setup_.options.accuracy.epsilon;
    return epsilon && cost_ && *cost_ - state_.best_lower_bound <= *epsilon;
  }

  /// Moves to the next stage, or says why there is none.
  std::optional<Status> end_stage() {
    std::optional<Stage> next;
    if (setup_.options.accuracy.epsilon) {
      const Enclosure bounds = certify();
      if (within_epsilon()) return Status::kConverged;
      next = setup_.schedule.after(state_.stage, bounds);
      if (!next) {
        save();
        return Status::kEpsilonUnreachable;
      }
      cost_.reset();
    } else {
      next = setup_.schedule.after(state_.stage);
      if (!next) return Status::kConverged;
    }
    const Stage last = std::exchange(state_.stage, *next);
    if (next->reg != last.reg) begin_stage(last.reg / next->reg);
    return std::nullopt;
  }

  /// Carries μ u over to a regularization `ratio` times smaller.
  void begin_stage(double ratio) {
    agents_.rescale(ratio);
    agents_.set_reg(state_.stage.reg);
    state_.theta = first_theta();
    state_.into_sweep = 0;
    state_.progress = state_.activity = 0;
    state_.average_weight = 0;
    state_.checks = {};
    state_.guard = {};
  }

  Snapshot snapshot() const {
    Snapshot snapshot{identity_, {}, history_, agents_.fields()};
    LoopState state = state_;
    state.seconds = seconds();
    state.for_each_field(
        [&](const char* key, auto value) { snapshot.scalars[key] = static_cast<double>(value); });
    return snapshot;
  }

  void save() const {
    if (hooks_.save) hooks_.save(snapshot());
  }

  void restore() {
    Snapshot saved = snapshot();
    hooks_.restore(saved);
    state_.for_each_field([&](const char* key, auto& value) {
      value = static_cast<std::remove_reference_t<decltype(value)>>(saved.scalars.at(key));
    });
    state_.stage = setup_.schedule.resumed(state_.stage);
    history_ = std::move(saved.history);
  }

  /// Ends between two rounds. The state is saved first, so the last look at it leaves no trace in
  /// a resumed run.
  BarycenterResult stop(Status status) {
    save();
    compute_gradients();
    const bool agreed = check() <= state_.stage.tol;
    if (setup_.options.accuracy.epsilon) certify();  // Otherwise `finish` does, with less memory.
    const bool last =
        setup_.options.accuracy.epsilon ? within_epsilon() : !setup_.schedule.after(state_.stage);
    return finish(agreed && last ? Status::kConverged : status);
  }

  BarycenterResult finish(Status status) {
    diagnose();
    rule_.reset();
    agents_.retire();
    if (!cost_) certify();
    BarycenterResult result;
    result.status = status;
    result.barycenter = consensus_.barycenter();
    result.reg = setup_.schedule.reg_to_report(state_.stage);
    result.reg_reached = state_.stage.reg;
    result.rounds = state_.rounds;
    result.disagreement = state_.checks.disagreement;
    result.bytes_sent = state_.bytes_sent;
    result.cost = cost_.value_or(0);
    result.cost_lower_bound = state_.best_lower_bound;
    result.agent_costs = consensus_.agent_costs();
    for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
      if (setup_.options.keep_estimates)
        agents_.estimate(slot, averaged(), result.estimates.emplace_back(setup_.points));
      if (setup_.options.keep_duals)
        agents_.look_ahead(slot, state_.theta, result.duals.emplace_back(setup_.points));
    }
    result.history = std::move(history_);
    result.diagnosis = diagnosis_;
    result.solve_seconds = seconds();
    return result;
  }

  void diagnose() {
    const double hosting = agents_.size() > 0 ? 1 : 0;
    std::array sums{diagnosis_.gradient_seconds, diagnosis_.exchange_seconds,
                    setup_.comm().seconds_waiting() - waited_before_, 1.0};
    vec::scale(hosting, sums, sums);
    setup_.comm().sum(sums);
    const double gap = rule_->mixer().spectral_gap();
    const auto [lightest, heaviest] = std::ranges::minmax(setup_.masses);
    const bool even = lightest == heaviest || setup_.graph.is_complete() || setup_.lipschitz();
    const double even_gap =
        even ? gap : scaled_steps(setup_.graph, std::vector<double>(setup_.graph.size(), 1)).gap;
    diagnosis_ = {sums[0] / sums[3], sums[1] / sums[3],       sums[2] / sums[3], gap,
                  even_gap,          rule_->mixer().gossip(), setup_.threads};
  }

  const Setup& setup_;
  const Hooks& hooks_;
  Agents agents_;
  std::unique_ptr<CoordinateRule> rule_;
  Consensus consensus_;
  ScalarBoard board_;
  std::int64_t rounds_per_sweep_;
  LoopState state_;
  std::vector<Progress> history_;
  std::map<std::string, std::string> identity_;
  Request request_;
  std::optional<double> cost_;  ///< The upper bound at the current point, once it is known.
  Diagnosis diagnosis_;
  Stopwatch watch_;
  double waited_before_ = setup_.comm().seconds_waiting();
};

}  // namespace

BarycenterResult solve_barycenter(BarycenterProblem problem, const BarycenterOptions& options,
                                  const Communicator& comm, const Hooks& hooks) {
  const Stopwatch watch;
  const Setup setup(std::move(problem), options, comm);
  std::unique_ptr<Loop> loop;
  comm.agree([&] { loop = std::make_unique<Loop>(setup, hooks); });
  return loop->run(watch);
}

}  // namespace wbary
