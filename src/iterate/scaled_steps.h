#pragma once

#include "base/logs.h"
#include "iterate/momentum.h"
#include "iterate/step_rule.h"

namespace wbary {

/// Steps on the differences of log q, with momentum, restarts and the safeguard.
class ScaledSteps : public StepRule {
 public:
  ScaledSteps(Objective& objective, Network& network, const StepSettings& settings);

  std::int64_t rounds_per_sweep() const override { return rounds_per_sweep_; }
  std::size_t sums() const override {
    return (objective_.layout().is_saddle ? kSums : kAscent) + strain_sums();
  }
  void describe(State& state) override;
  ConstValues point(std::size_t slot, Values spare) const override {
    return momentum_.look_ahead(slot, spare);
  }
  void carry_over(double ratio) override;
  void move(const Stage& from, const Stage& to) override;
  void mix(const Round& round) override;
  void update(const Round& round, Tally& tally) override;
  void settle(const Round& round, const Tally& tally) override;
  bool wants_check(const CheckPlan& plan, std::int64_t round, double tol) const override {
    return plan.due_by_estimate(round, tol, rounds_per_sweep_);
  }
  double error() override;
  bool diverged() const override { return momentum_.gave_up(); }
  void renew() override;
  void retire() override;

 protected:
  enum Sum { kValue = kBytesSent + 1, kValueSize, kProgress, kAscent, kLag, kSums };

  Values iterate(std::size_t slot) const override { return momentum_.iterate(slot); }
  bool needs_value(const Round& round) const override {
    return round.ends_sweep && round.sweep % Safeguard::kPeriod == 0;
  }
  void enter_value(std::size_t slot, Values terms) const;

  /// With sparse kernels, the tally's last sum is their strain.
  std::size_t strain_sums() const { return objective_.layout().anchors != nullptr ? 1 : 0; }
  double strain_in(const Tally& tally) const;
  /// Has them built anew once that matters beside the size of the steps. Returns whether it did.
  bool follow_strain(const Tally& tally);

  /// The objective has changed a little, which the next steps must allow for.
  virtual void restart() { momentum_.carry_over(1); }

  Momentum momentum_;

 private:
  std::int64_t rounds_per_sweep_;
  bool objective_rescales_;
  double progress_ = 0;              ///< Summed over the current sweep.
  double halved_error_ = kInfinity;  ///< As of the last check at which it had halved.
  std::int64_t since_halved_ = 0;
};

}  // namespace wbary
