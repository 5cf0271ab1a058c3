#include "barycenter/engine.h"

#include <utility>

#include "barycenter/recorder.h"
#include "barycenter/sharpening.h"
#include "base/refuse.h"
#include "iterate/line/quantile_search.h"
#include "iterate/loop.h"
#include "network/graph_network.h"
#include "objective/barycenter_objective.h"

namespace wbary {
namespace {

/// The parts of one solve.
class Engine {
 public:
  /// Does not communicate.
  Engine(const Setup& setup, const Hooks& hooks, const std::optional<Ending>& warm,
         std::optional<std::int64_t> saved_level)
      : setup_(setup),
        stop_(hooks.stop),
        schedule_(setup.schedule()),
        marginals_(setup.agents(), setup.marginals()),
        network_(setup.graph(), setup.rank_layout(), marginals_.local(), setup.masses(),
                 setup.mixing(), setup.spectrum()),
        objective_(setup.model().objective({marginals_, network_, setup.weights(), setup.totals(),
                                            setup.rank_layout().local(), setup.hidden_costs(),
                                            setup.own_costs()})),
        rule_(kind_of(setup.steps()).make(*objective_, network_, setup.stepping())),
        recorder_(
            setup.comm(), hooks, [&setup] { return setup.identity(); },
            setup.rank_layout().is_split() ? &marginals_.local() : nullptr, setup.points()),
        loop_(
            *rule_, network_, schedule_,
            {setup.options().check_every, true, warm ? std::optional(warm->stage) : std::nullopt,
             hooks.stop, saved_level, setup.rank_layout().is_split(), ceiling(), hooks.stop_throws,
             setup.sharpens() || (setup.options().skip_bounds && !setup.scale().has_detours())},
            recorder_) {}

  /// The weights may have changed since, so the duals are shifted back onto the constraint.
  void start_from(const Rows& duals) {
    std::vector<double> excess(setup_.points());
    network_.sum(
        [&](std::size_t slot, Values out) {
          vec::scale(network_.mass(slot), duals[slot].first(out.size()), out);
          return out;
        },
        excess);
    rule_->start_from([&](std::size_t slot, Values out) {
      copy_values(duals[slot], out);
      vec::combine(-1, excess, 1, out, out);
      return out;
    });
  }

  /// Under a blur of less than a cell, the exact potentials are the closer ones.
  void start_from_quantiles(const LineProblem& line) {
    const double reg = schedule_.first().reg;
    const LocalAgents& local = marginals_.local();
    QuantileSearch search(line, network_, local, setup_.graph().size(),
                          reg > 0.5 * setup_.scale().step, setup_.options().accuracy.tol / 10);
    while (!search.is_done()) search.refine();
    const Rows duals(local.size(), local.width());
    local.for_each([&](std::size_t slot, std::size_t /*thread*/) {
      search.potential(slot, duals[slot]);
      vec::scale(1 / reg, duals[slot], duals[slot]);
    });
    start_from(duals);
  }

  BarycenterResult run(const Stopwatch& watch) {
    const double waited = network_.seconds_waiting();
    Outcome outcome = loop_.run(watch);
    const Stopwatch since_rounds;
    std::optional<Sharpening> sharpening;
    if (setup_.sharpens()) certify_and_deblur(outcome, sharpening);
    require_feasible(outcome);
    BarycenterResult result;
    result.diagnosis = diagnose(outcome, network_.seconds_waiting() - waited);
    result.algorithm = setup_.plan().algorithm;
    result.status = outcome.status;
    result.barycenter = objective_->take_barycenter();
    result.reg = schedule_.reg_to_report(outcome.stage);
    result.reg_reached = outcome.stage.reg;
    result.rounds = outcome.rounds;
    result.solve_seconds = outcome.seconds;
    result.disagreement = outcome.error;
    result.bytes_sent = outcome.bytes_sent;
    result.cost = outcome.upper_bound;
    result.cost_lower_bound = outcome.lower_bound;
    result.agent_costs = setup_.rank_layout().gather(objective_->costs());
    for (std::size_t slot = 0; slot < setup_.agents().size(); ++slot) {
      const Values spare = objective_->layout().local.scratch(0);
      if (setup_.options().keep_estimates)
        objective_->estimate(slot, rule_->estimate(slot, spare),
                             result.estimates.emplace_back(setup_.width()));
      if (setup_.options().keep_duals)
        write_dual(slot, rule_->point(slot, spare), result.duals.emplace_back(setup_.width()));
    }
    result.history = recorder_.take_history();
    if (sharpening) {
      sharpening->finish([&](std::size_t slot, Values spare) { return rule_->point(slot, spare); },
                         stop_, result);
      result.solve_seconds += since_rounds.seconds();
    }
    return result;
  }

  Ending ending() const {
    const std::size_t count = setup_.agents().size();
    Ending end{Rows(count, objective_->layout().local.width()), loop_.outcome().stage,
               setup_.points(), Rows(count, setup_.points())};
    for (std::size_t slot = 0; slot < count; ++slot) {
      copy_values(rule_->point(slot, end.points[slot]), end.points[slot]);
      write_dual(slot, end.points[slot], end.duals[slot]);
      end.regs.push_back(marginals_.reg_of(slot));
    }
    return end;
  }

 private:
  void write_dual(std::size_t slot, ConstValues point, Values out) const {
    objective_->dual(slot, point, out);
    marginals_.close(slot, out);
  }

  /// The loop has left the bounds to this, since the sharpening needs the plans behind them.
  void certify_and_deblur(Outcome& outcome, std::optional<Sharpening>& sharpening) {
    if (outcome.status == Status::kConverged) {
      sharpening.emplace(setup_, marginals_, network_, objective_->consensus());
      objective_->on_plan = std::bind_front(&Sharpening::follow, &*sharpening);
    }
    if (setup_.options().skip_bounds) return;
    const Enclosure bounds = rule_->certify();
    outcome.lower_bound = bounds.lower;
    outcome.upper_bound = bounds.upper;
  }

  /// With forbidden moves, a feasible plan would cost no more than the dearest allowed one.
  std::optional<double> ceiling() const {
    const Geometry::Scale& scale = setup_.scale();
    return scale.has_detours() && !setup_.model().traits().keeps_totals()
               ? std::optional(scale.highest + setup_.highest_offset() * (1 + 1e-12) +
                               1e-12 * scale.forbidden_cost)
               : std::nullopt;
  }

  void require_feasible(const Outcome& outcome) const {
    if (outcome.lower_bound > ceiling().value_or(outcome.lower_bound) ||
        (outcome.status == Status::kConverged && objective_->forbidden_mass() > 1e-6))
      refuse(
          "no barycenter is feasible: whatever it is, some mass would have to make forbidden "
          "moves");
  }

  Diagnosis diagnose(const Outcome& outcome, double waiting) const {
    const Diagnosis times = mean_times(outcome, waiting, !setup_.agents().empty(), setup_.comm());
    const GraphSpectrum& spectrum = setup_.spectrum();
    return {times.gradient_seconds, times.exchange_seconds, times.waiting_seconds,
            spectrum.weights.gap,   spectrum.even_gap,      spectrum.exchanges,
            setup_.threads()};
  }

  const Setup& setup_;
  const std::atomic<bool>* stop_;
  Schedule schedule_;
  Marginals marginals_;
  GraphNetwork network_;
  std::unique_ptr<BarycenterObjective> objective_;
  std::unique_ptr<StepRule> rule_;
  Recorder recorder_;
  Loop loop_;
};

}  // namespace

BarycenterResult run_engine(const Setup& setup, const Hooks& hooks, const Stopwatch& watch,
                            const EngineRun& run) {
  std::optional<Ending> warm =
      run.ending != nullptr ? std::exchange(*run.ending, {}) : std::nullopt;
  if (setup.line() != nullptr) warm.reset();
  std::optional<Engine> engine;
  setup.comm().agree([&] { engine.emplace(setup, hooks, warm, run.saved_level); });
  if (warm) engine->start_from(std::exchange(warm, {})->points);
  if (setup.line() != nullptr) engine->start_from_quantiles(*setup.line());
  BarycenterResult result = engine->run(watch);
  if (run.ending != nullptr && result.status != Status::kDiverged)
    setup.comm().agree([&] { *run.ending = engine->ending(); });
  return result;
}

}  // namespace wbary
