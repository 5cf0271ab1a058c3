// Quasi-Newton steps on a signal that also corrects long waves, from coarse grids to fine ones. The
// rule watches its progress, and where that is poor it carries on as ScaledSteps.
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "base/logs.h"
#include "base/vector_ops.h"
#include "geometry/grid/move.h"
#include "iterate/coarse_correction.h"
#include "iterate/compact_rounds.h"
#include "iterate/line/line_correction.h"
#include "iterate/quasi_newton.h"
#include "iterate/scaled_steps.h"

namespace wbary {
namespace {

/// Below this share of a step's cost the dual is nearly piecewise linear, and its curvature at one
/// point says little about the next.
constexpr double kLeastReg = 1.0 / 16;
/// A stage is unlikely to meet a tolerance below this at its first check.
constexpr double kTolBeyondGuess = 1e-4;
/// About the error with which such a stage begins.
constexpr double kErrorOfGuess = 0.02;
/// The reference is renewed when the error has fallen by this factor.
constexpr double kRenewal = 5;
/// Rounds for a tenfold fall, on a line.
constexpr int kLinePatience = 240;

class AutoSteps final : public ScaledSteps {
 public:
  AutoSteps(Objective& objective, Network& network, const StepSettings& settings)
      : ScaledSteps(objective, network, settings),
        costs_(settings.costs),
        newton_(local_, momentum_),
        signals_(
            objective.layout().lattice != nullptr || settings.line != nullptr ? local_.size() : 0,
            local_.width()),
        reference_(1, local_.width()),
        compact_(objective, network, newton_, momentum_.iterates()) {
    if (settings.line != nullptr) line_.emplace(*settings.line, network, local_);
  }

  std::size_t sums() const override { return kSlopes + QuasiNewton::kSlopes; }

  void describe(State& state) override {
    ScaledSteps::describe(state);
    newton_.describe(state);
    state.add("handed_over", handed_over_);
    state.add("reference_error", reference_error_);
    state.add("milestone", milestone_);
    state.add("milestone_age", milestone_age_);
    state.add_common("reference", reference_.whole(0), local_.size());
    compact_.describe(state);
  }

  void pose(const Stage& stage) override {
    ScaledSteps::pose(stage);
    reg_ = stage.reg;
    tol_ = stage.tol;
    on_line_ = line_ && stage.level == 0;
    momentum_.set_width(local_.width());
    newton_.set_width(local_.width());
    for (Rows* rows : {&signals_, &reference_}) rows->set_width(local_.width());
    correction_.reset();
    const double share = network_.compact_mean() != nullptr ? CoarseCorrection::kShareOnLargeGrids
                                                            : CoarseCorrection::kShare;
    if (signals_.size() > 0 && !on_line_ && objective_.layout().lattice->size() > 1 && suits(reg_))
      correction_.emplace(*objective_.layout().lattice, objective_.layout().part,
                          objective_.layout().agent_ranks, reg_, local_.threads(),
                          objective_.layout().stiffness, share);
    density_is_set_ = false;
    compact_.pose(!on_line_ && suits(reg_), correction_ ? &*correction_ : nullptr);
  }

  void move(const Stage& from, const Stage& to) override {
    const double ratio = from.reg / to.reg;
    const Values guess = compact_.begin_stage(error_ && to.level <= from.level);
    if (to.level < from.level) {
      refine(to, ratio, guess);
    } else {
      pose(to);
      for_each_iterate([&](std::size_t slot, Values u) {
        to.level > from.level ? objective_.duals().origin(slot, u)
                              : objective_.duals().rescale(slot, ratio, u);
      });
    }
    if (to.level != from.level) objective_.mixer().forget();
    newton_.forget();
    reference_error_ = milestone_ = kInfinity;
    handed_over_ = 0;
    if (!suits(reg_) && !on_line_) hand_over();
  }

  ConstValues point(std::size_t slot, Values spare) const override {
    return handed_over_ != 0 ? ScaledSteps::point(slot, spare) : iterate(slot);
  }

  void evaluate(const Round& round) override {
    error_.reset();
    const auto work = [&] { ScaledSteps::evaluate(round); };
    is_compact() ? compact_.evaluate(round.may_be_last, work) : work();
  }
  void give_up() override {
    if (is_compact()) compact_.finish();
  }
  double error() override {
    if (is_compact()) compact_.finish();
    return error_.emplace(ScaledSteps::error());
  }

  /// The round's own mean serves. If a step is likely to follow, or the ranks would else idle, its
  /// work overlaps that as usual. A new stage's reference is then the guess, which is kept unless
  /// it proves far off.
  double quick_error(const CheckPlan& plan) override {
    if (!is_compact() || !compact_.has_origin()) return error();
    const bool guess_serves = plan.round < 0 && tol_ < kTolBeyondGuess;
    if (guess_serves) {
      compact_.write_guess(reference_[0]);
      reference_error_ = kErrorOfGuess;
    }
    const bool overlap_pays = plan.estimate > 2 * tol_ || network_.idles_during_means();
    if (guess_serves || (std::isfinite(reference_error_) && overlap_pays))
      form_compact_directions(0);
    error_ = compact_.error();
    if (guess_serves && error_.value_or(2) > kRenewal * kErrorOfGuess) reference_error_ = kInfinity;
    return error_ ? *error_ : error();
  }

  bool obeys_constraint(double tol, bool restore) override {
    return (is_compact() && compact_.is_on_constraint()) ||
           ScaledSteps::obeys_constraint(tol, restore);
  }

  /// The estimate is of the last round's point, and one of these steps about halves the error.
  bool wants_check(const CheckPlan& plan, std::int64_t round, double tol) const override {
    // Each rank pays for a check of long vectors, however few its agents. So that waits for a
    // hundredfold fall.
    CheckPlan rarer = plan;
    if (is_compact()) rarer.error /= 10;
    return (on_line_ && handed_over_ == 0) ||
           ScaledSteps::wants_check(rarer, round, handed_over_ != 0 ? tol : 2 * tol);
  }

  void step(const Round& round, Tally& tally) override {
    if (handed_over_ != 0) return ScaledSteps::step(round, tally);
    if (on_line_) return step_on_line(round, tally);
    if (compact_.is_on()) {
      // Some ranks form their directions before a check, so all keep the reference they had then.
      if (!std::isfinite(reference_error_)) follow_consensus();
      form_compact_directions(round.since_check);
      follow_consensus();
      for (std::size_t slot = 0; slot < local_.size(); ++slot)
        enter(slot, compact_.directions().figures(slot), tally);
      return;
    }
    follow_consensus();
    set_density();
    const Rows& log_q = objective_.log_estimates();
    Mixer& mixer = objective_.mixer();
    if (correction_) {
      local_.for_each([&](std::size_t slot, std::size_t thread) {
        correction_->make_signal(log_q[slot], aim_or(slot, reference_[0]), signals_[slot], thread);
      });
    }
    mixer.set_plain(false);
    mixer.share(correction_ ? signals_ : log_q, round.number);
    mixer.for_each(local_, [&](std::size_t slot, std::size_t thread) {
      OverlappedDirections::Figures figures;
      figures.bytes_sent = mixer.direction(slot, thread, newton_.direction(slot));
      figures.size =
          newton_.measure(slot, log_q[slot], aim_or(slot, reference_[0]), figures.slopes);
      enter(slot, figures, tally);
    });
  }

  void settle(const Round& round, const Tally& tally) override {
    if (handed_over_ != 0) return ScaledSteps::settle(round, tally);
    const ConstValues slopes = tally.sums().subspan(kSlopes);
    // No solution has a value beyond this.
    const double limit =
        objective_.layout().stiffness > 0
            ? kInfinity
            : 1e5 + 10 * std::max({-costs_.lowest, costs_.highest, costs_.detour_cost}) / reg_;
    const bool drifted = tally.sum(kValueSize) > limit;
    if (!std::isfinite(tally.sum(kValue) + vec::sum(slopes))) {
      for_each_iterate([&](std::size_t slot, Values u) { objective_.duals().origin(slot, u); });
      return hand_over();
    }
    if (on_line_) {
      if (has_stalled(error_.value_or(2))) hand_over();
      return;
    }
    if (drifted && std::abs(tally.sum(kValue)) < limit / 2) {
      // The dual is flat along constants, so a step along them can be so long that no digits are
      // left.
      for_each_iterate([&](std::size_t slot, Values u) {
        const double constant = objective_.duals().idle_constant(slot, tally.sum(kValue));
        for (double& value : u) value -= constant;
      });
      newton_.forget();
    } else {
      const auto correction = [&](GridMap::Deliver take) {
        compact_.directions().spread_correction(take);
      };
      newton_.advance({tally.sum(kValue), tally.sum(kValueSize)}, slopes,
                      compact_.lacks_correction()
                          ? std::optional<QuasiNewton::RestOfDirection>(correction)
                          : std::nullopt);
    }
    if (has_stalled(tally.largest())) hand_over();
  }

  void retire() override {
    newton_.retire();
    signals_ = {};
    reference_ = {};
    compact_.retire();
    correction_.reset();
    line_.reset();
    ScaledSteps::retire();
  }

 private:
  static constexpr std::size_t kSlopes = kProgress;

  bool suits(double reg) const { return reg >= kLeastReg * costs_.step; }
  bool needs_value(const Round& round) const override {
    return handed_over_ == 0 || ScaledSteps::needs_value(round);
  }

  template <class Body>
  void for_each_iterate(const Body& body) const {
    local_.for_each([&](std::size_t slot, std::size_t /*thread*/) { body(slot, iterate(slot)); });
  }

  void enter(std::size_t slot, const OverlappedDirections::Figures& figures, Tally& tally) const {
    const Values terms = tally.terms(slot);
    terms[kBytesSent] = figures.bytes_sent;
    tally.candidate(slot) = figures.size;
    vec::scale(network_.mass(slot), figures.slopes, terms.subspan(kSlopes));
    enter_value(slot, terms);
  }

  bool is_compact() const { return compact_.is_on() && handed_over_ == 0; }

  void form_compact_directions(std::int64_t since_check) {
    set_density();
    compact_.form_directions(reference_[0], since_check);
  }

  /// The scaling step and the line's correction each nearly solve their waves, and overlap between.
  void step_on_line(const Round& round, Tally& tally) {
    const double share = milestone_age_ > kLinePatience / 2 ? 0.5 : 0.75;
    line_->make_signals([&](std::size_t slot, Values /*spare*/) { return iterate(slot); },
                        objective_.log_estimates(), objective_.consensus(), reg_,
                        std::clamp(1e-4 * tol_, 1e-15, 1e-10), signals_);
    Mixer& mixer = objective_.mixer();
    mixer.set_plain(false);
    mixer.share(signals_, round.number);
    mixer.for_each(local_, [&](std::size_t slot, std::size_t thread) {
      const Values terms = tally.terms(slot);
      const Values direction = local_.scratch(thread);
      std::ranges::fill(terms, 0);
      terms[kBytesSent] = (1 + LineCorrection::kSums) * mixer.direction(slot, thread, direction);
      vec::combine(1, iterate(slot), share, direction, iterate(slot));
      enter_value(slot, terms);
    });
  }

  /// Interpolates the smooth part of each dual onto the next stage's finer grid, and likewise
  /// the guess at the mean of log q, if there is one.
  void refine(const Stage& to, double ratio, Values guess) {
    const SeparableCost coarse = *objective_.layout().lattice;
    const Box had = coarse.slab(objective_.layout().part);
    for_each_iterate([&](std::size_t slot, Values u) {
      objective_.duals().remove_offset(slot, u);
      vec::scale(ratio, u, u);
    });
    pose(to);
    const SeparableCost& fine = *objective_.layout().lattice;
    const GridMap map(AxisMap::cubic, fine.shape, coarse.shape,
                      fine.slab(objective_.layout().part));
    const Move with_margins(objective_.layout().agent_ranks, had, map.coarse_box());
    const Rows scratch(local_.threads(), map.scratch_size());
    const auto interpolate = [&](double* values, std::size_t thread) {
      map.spread(with_margins.of({values, values + cells_of(had)}), Values(values, local_.width()),
                 scratch[thread]);
    };
    local_.for_each([&](std::size_t slot, std::size_t thread) {
      interpolate(iterate(slot).data(), thread);
      objective_.duals().add_offset(slot, iterate(slot));
    });
    if (!compact_.has_origin() || local_.size() == 0) return;
    const double spread =
        std::log(static_cast<double>(fine.size()) / static_cast<double>(coarse.size()));
    for (double& log_mass : guess) log_mass -= spread;
    interpolate(guess.data(), 0);
  }

  /// The reference stays about as close to the estimates as they are to each other. It keeps
  /// rounding out of the slopes, and is the density for the long waves. That density's floor sinks
  /// with the error, since ever lighter regions then come to matter.
  void follow_consensus() {
    if (!error_ || !(*error_ <= reference_error_ / kRenewal)) return;
    // Each rank pays for long vectors, and the few rounds that are left would gain nothing.
    if (is_compact() && std::isfinite(reference_error_) && *error_ <= 4 * tol_) return;
    reference_error_ = *error_;
    copy_values(objective_.consensus(), reference_[0]);
    density_is_set_ = false;
  }

  void set_density() {
    if (!correction_ || std::exchange(density_is_set_, true)) return;
    const double mass =
        objective_.layout().stiffness > 0
            ? objective_.layout().agent_ranks.total(vec::sum(reference_[0])) + 1e-100
            : 1;
    // With rarer checks, the error falls further while a floor lasts.
    const double error = (is_compact() ? 3 : 10) * reference_error_;
    correction_->set_density(reference_[0], mass * 0.2 * std::sqrt(std::clamp(error, 1e-6, 1.0)));
  }

  /// Whether a tenfold fall is taking half as long as momentum usually does, or longer.
  bool has_stalled(double activity) {
    if (activity <= milestone_ / 10) {
      milestone_ = activity;
      milestone_age_ = 0;
    }
    const double patience =
        on_line_ ? kLinePatience
                 : 20 + 0.25 * std::sqrt(costs_.spread / reg_ / network_.mixing_rate());
    return static_cast<double>(++milestone_age_) > patience;
  }

  /// For the rest of the stage.
  void hand_over() {
    handed_over_ = 1;
    ScaledSteps::carry_over(1);
  }

  Geometry::Scale costs_;
  double reg_ = 0, tol_ = 0;
  std::optional<LineCorrection> line_;
  bool on_line_ = false;  ///< Newton's steps along the line stand in for all else.
  QuasiNewton newton_;
  Rows signals_;
  Rows reference_;
  std::optional<CoarseCorrection> correction_;
  CompactRounds compact_;
  bool density_is_set_ = false;
  std::optional<double> error_;  ///< If it has been measured at the current point.

  std::int64_t handed_over_ = 0;
  double reference_error_ = kInfinity;
  double milestone_ = kInfinity;  ///< The size of the steps when it had last fallen tenfold.
  std::int64_t milestone_age_ = 0;
};

}  // namespace

std::unique_ptr<StepRule> auto_steps(Objective& objective, Network& network,
                                     const StepSettings& settings) {
  return std::make_unique<AutoSteps>(objective, network, settings);
}

}  // namespace wbary
