// The paper's rule: constant steps on the differences of q, with momentum that is never restarted.
// The estimate is the average of the q, weighted by 1 / θ.
#include <cmath>

#include "base/vector_ops.h"
#include "iterate/momentum.h"
#include "iterate/step_rule.h"

namespace wbary {
namespace {

class LipschitzSteps final : public StepRule {
 public:
  LipschitzSteps(Objective& objective, Network& network, const StepSettings& settings)
      : StepRule(objective, network),
        rounds_per_sweep_(static_cast<std::int64_t>(std::ceil(settings.blocks))),
        momentum_(local_, {.blocks = settings.blocks, .guarded = false}),
        masses_(local_.size(), local_.width()),
        average_(local_.size(), local_.width()) {}

  std::int64_t rounds_per_sweep() const override { return rounds_per_sweep_; }
  void describe(State& state) override {
    momentum_.describe(state);
    objective_.mixer().describe(state);
    state.add("average_weight", weight_);
    state.add("average", average_);
  }

  ConstValues point(std::size_t slot, Values spare) const override {
    return momentum_.look_ahead(slot, spare);
  }
  ConstValues estimate(std::size_t slot, Values spare) const override {
    return weight_ > 0 ? average_[slot] : StepRule::estimate(slot, spare);
  }
  void carry_over(double ratio) override {
    momentum_.carry_over(ratio);
    weight_ = 0;
  }

  void mix(const Round& round) override {
    const Rows& log_q = objective_.log_estimates();
    local_.for_each(
        [&](std::size_t slot, std::size_t /*thread*/) { vec::exp(log_q[slot], 0, masses_[slot]); });
    objective_.mixer().share(masses_, round.number);
  }

  void update(const Round& /*round*/, Tally& tally) override {
    Mixer& mixer = objective_.mixer();
    const Rows& log_q = objective_.log_estimates();
    weight_ += 1 / momentum_.theta();
    const double share = 1 / (momentum_.theta() * weight_);
    mixer.for_each(local_, [&](std::size_t slot, std::size_t thread) {
      const Values d = local_.scratch(thread);
      tally.terms(slot)[kBytesSent] = mixer.direction(slot, thread, d);
      tally.candidate(slot) = momentum_.move(slot, d, log_q[slot], {}).activity;
      vec::combine(1 - share, average_[slot], share, masses_[slot], average_[slot]);
    });
    momentum_.end_round();
  }

  bool wants_check(const CheckPlan& plan, std::int64_t round, double /*tol*/) const override {
    return plan.due_by_count(round, rounds_per_sweep_);
  }
  void retire() override {
    masses_ = {};
    StepRule::retire();
  }

 private:
  Values iterate(std::size_t slot) const override { return momentum_.iterate(slot); }

  std::int64_t rounds_per_sweep_;
  Momentum momentum_;
  Rows masses_;
  Rows average_;
  double weight_ = 0;  ///< Σ 1 / θ over the averaged rounds.
};

}  // namespace

std::unique_ptr<StepRule> lipschitz_steps(Objective& objective, Network& network,
                                          const StepSettings& settings) {
  return std::make_unique<LipschitzSteps>(objective, network, settings);
}

}  // namespace wbary
