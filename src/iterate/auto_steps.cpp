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
#include "iterate/line/line_correction.h"
#include "iterate/quasi_newton.h"
#include "iterate/scaled_steps.h"

namespace wbary {
namespace {

/// Below this share of a step's cost the dual is nearly piecewise linear, and its curvature at one
/// point says little about the next.
constexpr double kLeastReg = 1.0 / 16;
/// Beyond this a sparse kernel misses so much that a fall in its value means nothing.
constexpr double kMostStrain = 0.2;
/// The size of a step that has overflowed, which is no progress on any other.
constexpr double kLost = std::numeric_limits<double>::quiet_NaN();
/// Rounds for a tenfold fall, on a line.
constexpr int kLinePatience = 240;
/// More of the coarse correction saves rounds on a large grid, but costs some on a small image.
constexpr double kShareOnLargeGrids = 0.6;
constexpr std::size_t kLargeGrid = 1 << 16;

double share_for(const SeparableCost* lattice, const StepSettings& settings) {
  const bool is_large = lattice != nullptr && lattice->size() >= kLargeGrid;
  return settings.is_classical && is_large ? kShareOnLargeGrids : CoarseCorrection::kShare;
}

class AutoSteps final : public ScaledSteps {
 public:
  AutoSteps(Objective& objective, Network& network, const StepSettings& settings)
      : ScaledSteps(objective, network, settings),
        bins_(objective.layout().halves != nullptr ? *objective.layout().halves : local_),
        costs_(settings.costs),
        share_(share_for(objective.layout().lattice, settings)),
        newton_(local_, momentum_),
        signals_(has_levels() || settings.line != nullptr ? local_.size() : 0, bins_.width()),
        reference_(1, bins_.width()) {
    if (settings.line != nullptr) line_.emplace(*settings.line, network, bins_);
  }

  std::size_t sums() const override { return kSlopes + QuasiNewton::kSlopes + strain_sums(); }

  void describe(State& state) override {
    ScaledSteps::describe(state);
    newton_.describe(state);
    state.add("handed_over", handed_over_);
    state.add("reference_error", reference_error_);
    state.add("milestone", milestone_);
    state.add("milestone_age", milestone_age_);
    state.add_common("reference", reference_.whole(0), local_.size());
  }

  void pose(const Stage& stage) override {
    ScaledSteps::pose(stage);
    reg_ = stage.reg;
    tol_ = stage.tol;
    on_line_ = line_ && stage.level == 0;
    momentum_.set_width(local_.width());
    newton_.set_width(local_.width());
    for (Rows* rows : {&signals_, &reference_}) rows->set_width(bins_.width());
    correction_.reset();
    if (signals_.size() > 0 && !on_line_ && suits(reg_)) make_correction(stage.level);
    density_is_set_ = false;
  }

  void move(const Stage& from, const Stage& to) override {
    const double ratio = from.reg / to.reg;
    if (to.level < from.level && objective_.layout().sampling != nullptr) {
      objective_.refine(to, ratio, [&](std::size_t slot) { return momentum_.whole_iterate(slot); });
      pose(to);
    } else if (to.level < from.level) {
      refine(to, ratio);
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
    ScaledSteps::evaluate(round);
    error_.reset();
  }
  double error() override { return error_.emplace(ScaledSteps::error()); }

  /// The estimate is of the last round's point, and one of these steps about halves the error.
  bool wants_check(const CheckPlan& plan, std::int64_t round, double tol) const override {
    return (on_line_ && handed_over_ == 0) ||
           ScaledSteps::wants_check(plan, round, handed_over_ != 0 ? tol : 2 * tol);
  }

  void mix(const Round& round) override {
    if (handed_over_ != 0) return ScaledSteps::mix(round);
    objective_.mixer().set_plain(false);
    objective_.mixer().share(signals(), round.number);
  }

  void update(const Round& round, Tally& tally) override {
    if (handed_over_ != 0) return ScaledSteps::update(round, tally);
    if (on_line_) return update_on_line(tally);
    Mixer& mixer = objective_.mixer();
    const Rows& log_q = objective_.log_estimates();
    mixer.for_each(local_, [&](std::size_t slot, std::size_t thread) {
      const Values terms = tally.terms(slot);
      const Values slopes = terms.subspan(kSlopes, QuasiNewton::kSlopes);
      terms[kBytesSent] = mixer.direction(slot, thread, newton_.direction(slot));
      tally.candidate(slot) =
          newton_.measure(slot, log_q[slot], aim_or(slot, reference_[0]), slopes);
      vec::scale(network_.mass(slot), slopes, slopes);
      enter_value(slot, terms);
    });
  }

  void settle(const Round& round, const Tally& tally) override {
    if (handed_over_ != 0) return ScaledSteps::settle(round, tally);
    const ConstValues slopes = tally.sums().subspan(kSlopes, QuasiNewton::kSlopes);
    const Objective::Value value{tally.sum(kValue), tally.sum(kValueSize)};
    // No solution has a value beyond this.
    const double limit =
        objective_.layout().stiffness > 0
            ? kInfinity
            : 1e5 + 10 * std::max({-costs_.lowest, costs_.highest, costs_.detour_cost}) / reg_;
    const bool drifted = tally.sum(kValueSize) > limit;
    if (!std::isfinite(tally.sum(kValue) + vec::sum(slopes))) {
      // A saddle's masses are not bounded, so a step that is merely too long may overflow them.
      if (objective_.layout().is_saddle && !on_line_ && newton_.has_stepped() &&
          !has_stalled(kLost))
        return newton_.shorten(0.1);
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
        for (double& entry : u) entry -= constant;
      });
      newton_.forget();
    } else if (strain_in(tally) > kMostStrain && newton_.has_stepped()) {
      newton_.shorten(0.3);
    } else if (newton_.has_descended(value, slopes) && follow_strain(tally)) {
      restart();
    } else {
      newton_.advance(value, slopes);
    }
    if (has_stalled(tally.largest())) hand_over();
  }

  void retire() override {
    newton_.retire();
    signals_ = {};
    reference_ = {};
    correction_.reset();
    line_.reset();
    ScaledSteps::retire();
  }

 private:
  static constexpr std::size_t kSlopes = kProgress;

  void restart() override { handed_over_ != 0 ? ScaledSteps::restart() : newton_.excuse(); }

  bool is_sampled() const { return objective_.layout().sampling != nullptr; }
  bool has_levels() const { return objective_.layout().lattice != nullptr || is_sampled(); }

  void make_correction(std::int64_t level) {
    const Objective::Layout layout = objective_.layout();
    if (layout.sampling != nullptr) {
      correction_ = sample_correction(*layout.sampling, static_cast<std::size_t>(level), bins_,
                                      reg_, layout.stiffness);
    } else if (layout.lattice != nullptr && layout.lattice->size() > 1) {
      correction_ = grid_correction(*layout.lattice, bins_, reg_, layout.stiffness, share_);
    }
  }

  bool suits(double reg) const { return reg >= kLeastReg * costs_.step; }
  bool needs_value(const Round& round) const override {
    return handed_over_ == 0 || ScaledSteps::needs_value(round);
  }

  template <class Body>
  void for_each_iterate(const Body& body) const {
    local_.for_each([&](std::size_t slot, std::size_t /*thread*/) { body(slot, iterate(slot)); });
  }

  /// The estimates' logarithms, with their long waves corrected where that can be done.
  const Rows& signals() {
    const Rows& log_q = objective_.log_masses();
    if (on_line_) {
      line_->make_signals(
          [&](std::size_t slot, Values spare) {
            return objective_.duals().scalings(iterate(slot), spare);
          },
          log_q, objective_.consensus(), reg_, std::clamp(1e-4 * tol_, 1e-15, 1e-10), signals_);
      return signals_;
    }
    follow_consensus();
    if (!correction_) return log_q;
    local_.for_each([&](std::size_t slot, std::size_t thread) {
      correction_->make_signal(log_q[slot],
                               &bins_ == &local_ ? aim_or(slot, reference_[0]) : reference_[0],
                               signals_[slot], thread);
    });
    return signals_;
  }

  /// The scaling step and the line's correction each nearly solve their waves, and overlap between.
  void update_on_line(Tally& tally) {
    const double share = milestone_age_ > kLinePatience / 2 ? 0.5 : 0.75;
    Mixer& mixer = objective_.mixer();
    mixer.for_each(local_, [&](std::size_t slot, std::size_t thread) {
      const Values terms = tally.terms(slot);
      const Values direction = local_.scratch(thread);
      std::ranges::fill(terms, 0);
      terms[kBytesSent] = (1 + LineCorrection::kSums) * mixer.direction(slot, thread, direction);
      vec::combine(1, iterate(slot), share, direction, iterate(slot));
      enter_value(slot, terms);
    });
  }

  /// Interpolates the smooth part of each dual onto the next stage's finer grid.
  void refine(const Stage& to, double ratio) {
    const SeparableCost coarse = *objective_.layout().lattice;
    const Box had = coarse.slab(local_.part());
    for_each_iterate([&](std::size_t slot, Values u) {
      objective_.duals().remove_offset(slot, u);
      vec::scale(ratio, u, u);
    });
    pose(to);
    const SeparableCost& fine = *objective_.layout().lattice;
    const GridMap map(AxisMap::cubic, fine.shape, coarse.shape, fine.slab(local_.part()));
    const Move with_margins(local_.ranks(), had, map.coarse_box());
    const Rows scratch(local_.threads(), map.scratch_size());
    local_.for_each([&](std::size_t slot, std::size_t thread) {
      const double* u = iterate(slot).data();
      map.spread(with_margins.of({u, u + cells_of(had)}), iterate(slot), scratch[thread]);
      objective_.duals().add_offset(slot, iterate(slot));
    });
  }

  /// The reference stays about as close to the estimates as they are to each other. It keeps
  /// rounding out of the slopes, and is the density for the long waves. That density's floor sinks
  /// with the error, since ever lighter regions then come to matter.
  void follow_consensus() {
    if (error_ && *error_ <= reference_error_ / 5) {
      reference_error_ = *error_;
      copy_values(objective_.consensus(), reference_[0]);
      density_is_set_ = false;
    }
    if (!correction_ || std::exchange(density_is_set_, true)) return;
    const double mass =
        objective_.layout().stiffness > 0 ? local_.total(vec::sum(reference_[0])) + 1e-100 : 1;
    correction_->set_density(reference_[0],
                             mass * (is_sampled() ? 0.5 : 0.2) *
                                 std::sqrt(std::clamp(10 * reference_error_, 1e-6, 1.0)));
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
    // Momentum is slower still on uneven points, and is thrown far off a saddle that it starts
    // near.
    const bool is_last_resort = is_sampled() || (objective_.layout().is_saddle && !on_line_);
    return static_cast<double>(++milestone_age_) > (is_last_resort ? 5 : 1) * patience;
  }

  /// For the rest of the stage.
  void hand_over() {
    handed_over_ = 1;
    ScaledSteps::carry_over(1);
  }

  const LocalAgents& bins_;  ///< As wide as a signal.
  Geometry::Scale costs_;
  double share_;
  double reg_ = 0, tol_ = 0;
  std::optional<LineCorrection> line_;
  bool on_line_ = false;  ///< Newton's steps along the line stand in for all else.
  QuasiNewton newton_;
  Rows signals_;
  Rows reference_;
  std::unique_ptr<CoarseCorrection> correction_;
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
