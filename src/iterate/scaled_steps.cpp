#include "iterate/scaled_steps.h"

#include <cmath>
#include <utility>

namespace wbary {

ScaledSteps::ScaledSteps(Objective& objective, Network& network, const StepSettings& settings)
    : StepRule(objective, network),
      momentum_(local_, {.blocks = settings.blocks,
                         .accelerated = settings.accelerated,
                         .boosted = settings.steady && settings.blocks == 1,
                         .saddle = objective.layout().is_saddle}),
      rounds_per_sweep_(static_cast<std::int64_t>(std::ceil(settings.blocks))),
      objective_rescales_(settings.objective_rescales) {}

void ScaledSteps::describe(State& state) {
  momentum_.describe(state);
  objective_.mixer().describe(state);
  if (Anchors* anchors = objective_.layout().anchors) anchors->describe(state);
  state.add("progress", progress_);
  state.add("halved_error", halved_error_);
  state.add("since_halved", since_halved_);
}

void ScaledSteps::carry_over(double ratio) {
  momentum_.carry_over(ratio);
  progress_ = 0;
  halved_error_ = kInfinity;
  since_halved_ = 0;
}

double ScaledSteps::error() {
  const double error = StepRule::error();
  if (error < halved_error_ / 2) {
    halved_error_ = error;
    since_halved_ = 0;
  }
  return error;
}

void ScaledSteps::move(const Stage& from, const Stage& to) {
  if (!objective_rescales_) return StepRule::move(from, to);
  pose(to);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    objective_.duals().rescale(slot, from.reg / to.reg, iterate(slot));
  });
  carry_over(1);
}

void ScaledSteps::mix(const Round& round) {
  objective_.mixer().set_plain(momentum_.is_plain());
  objective_.mixer().share(objective_.log_estimates(), round.number);
}

void ScaledSteps::update(const Round& /*round*/, Tally& tally) {
  Mixer& mixer = objective_.mixer();
  const Rows& log_q = objective_.log_estimates();
  const ConstValues base = mixer.base();
  mixer.for_each(local_, [&](std::size_t slot, std::size_t thread) {
    const Values d = local_.scratch(thread);
    const Values terms = tally.terms(slot);
    terms[kBytesSent] = mixer.direction(slot, thread, d);
    const Movement movement = momentum_.move(slot, d, log_q[slot], aim_or(slot, base));
    terms[kProgress] = network_.mass(slot) * movement.progress;
    enter_value(slot, terms);
    tally.candidate(slot) = movement.activity;
    if (!objective_.layout().is_saddle) return;
    const Movement ascent = momentum_.ascend(slot, d, log_q[slot], objective_.aim(slot));
    terms[kAscent] = network_.mass(slot) * ascent.progress;
    terms[kLag] = network_.mass(slot) * (2 * movement.activity - ascent.activity);
    tally.candidate(slot) += ascent.activity;
  });
  momentum_.end_round();
}

void ScaledSteps::enter_value(std::size_t slot, Values terms) const {
  const Objective::Value value = objective_.value(slot);
  terms[kValue] = network_.mass(slot) * value.value;
  terms[kValueSize] = network_.mass(slot) * value.size;
  if (const Anchors* anchors = objective_.layout().anchors)
    terms.back() = std::pow(anchors->strain(slot), 4);
}

// The fourth powers are summed, so that this is near the greatest however many agents there are.
double ScaledSteps::strain_in(const Tally& tally) const {
  return strain_sums() > 0 ? std::pow(tally.sums().back(), 0.25) : 0;
}

bool ScaledSteps::follow_strain(const Tally& tally) {
  // Duals that press against a kernel's rim drift ever further, so waiting would cost more rounds.
  if (!(strain_in(tally) > std::clamp(0.03 * tally.largest(), 1e-7, 3e-4))) return false;
  objective_.layout().anchors->follow();
  return true;
}

void ScaledSteps::renew() {
  StepRule::renew();
  if (objective_.layout().anchors != nullptr) restart();
}

void ScaledSteps::settle(const Round& round, const Tally& tally) {
  if (follow_strain(tally)) return restart();
  progress_ += tally.sum(kProgress);
  if (!round.ends_sweep) return;
  const Objective::Value value{tally.sum(kValue), tally.sum(kValueSize)};
  momentum_.review(std::exchange(progress_, 0), needs_value(round) ? &value : nullptr);
  if (objective_.layout().is_saddle) momentum_.review_ascent(tally.sum(kAscent), tally.sum(kLag));
  // With any stiffness, plain steps contract by about that share. An agent of little mass hardly
  // shows in the restart test or the value, so momentum can leave it swinging for ever.
  const double stiffness = objective_.layout().stiffness;
  const bool stalled = static_cast<double>(++since_halved_) > 2000 + 2 / stiffness;
  if (stiffness > 0 && !momentum_.is_plain() && (stalled || momentum_.gave_up()))
    momentum_.go_plain();
}

void ScaledSteps::retire() {
  momentum_.retire();
  StepRule::retire();
}

std::unique_ptr<StepRule> scaled_steps(Objective& objective, Network& network,
                                       const StepSettings& settings) {
  return std::make_unique<ScaledSteps>(objective, network, settings);
}

}  // namespace wbary
