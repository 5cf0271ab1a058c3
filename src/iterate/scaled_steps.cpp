// Steps on the differences of log q, with momentum, restarts and the guard.
#include <cmath>
#include <utility>

#include "iterate/momentum.h"
#include "iterate/step_rule.h"

namespace wbary {
namespace {

class ScaledSteps final : public StepRule {
 public:
  ScaledSteps(Objective& objective, Network& network, const StepSettings& settings)
      : StepRule(objective, network),
        rounds_per_sweep_(static_cast<std::int64_t>(std::ceil(settings.blocks))),
        momentum_(team_, {settings.blocks, settings.accelerated,
                          settings.steady && settings.blocks == 1}) {}

  std::int64_t rounds_per_sweep() const override { return rounds_per_sweep_; }
  std::size_t sums() const override { return kSums; }
  void describe(State& state) override {
    momentum_.describe(state);
    state.add("progress", progress_);
    state.reserve("average_weight");
  }

  ConstValues point(std::size_t slot, Values spare) const override {
    return momentum_.look_ahead(slot, spare);
  }
  void carry_over(double ratio) override {
    momentum_.carry_over(ratio);
    progress_ = 0;
  }

  void step(const Round& round, Tally& tally) override {
    Mixer& mixer = objective_.mixer();
    const Rows& log_q = objective_.log_estimates();
    mixer.share(log_q, round.number);
    team_.for_each([&](std::size_t slot, std::size_t thread) {
      const Values d = team_.scratch(thread);
      const Values terms = tally.terms(slot);
      const double mass = network_.mass(slot);
      terms[kBytesSent] = mixer.direction(slot, thread, d);
      const Movement movement = momentum_.move(slot, d, log_q[slot], mixer.base());
      const Objective::Value value = objective_.value(slot);
      terms[kProgress] = mass * movement.progress;
      terms[kValue] = mass * value.value;
      terms[kValueSize] = mass * value.size;
      tally.candidate(slot) = movement.activity;
    });
    momentum_.end_round();
  }

  void settle(const Round& round, const Tally& tally) override {
    progress_ += tally.sum(kProgress);
    if (!round.ends_sweep) return;
    const Objective::Value value{tally.sum(kValue), tally.sum(kValueSize)};
    momentum_.review(std::exchange(progress_, 0), needs_value(round) ? &value : nullptr);
  }

  bool wants_check(const CheckPlan& plan, std::int64_t round, double tol) const override {
    return plan.due_by_estimate(round, tol, rounds_per_sweep_);
  }
  bool diverged() const override { return momentum_.gave_up(); }
  void retire() override {
    momentum_.retire();
    StepRule::retire();
  }

 private:
  enum Sum { kProgress = kBytesSent + 1, kValue, kValueSize, kSums };

  Values iterate(std::size_t slot) const override { return momentum_.iterate(slot); }
  bool needs_value(const Round& round) const override {
    return round.ends_sweep && round.sweep % Guard::kPeriod == 0;
  }

  std::int64_t rounds_per_sweep_;
  Momentum momentum_;
  double progress_ = 0;  ///< Summed over the current sweep.
};

}  // namespace

std::unique_ptr<StepRule> scaled_steps(Objective& objective, Network& network,
                                       const StepSettings& settings) {
  return std::make_unique<ScaledSteps>(objective, network, settings);
}

}  // namespace wbary
