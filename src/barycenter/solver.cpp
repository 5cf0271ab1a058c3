// The barycenter on a fixed support: a model's objective over a graph, in the one loop.
#include "wbary/barycenter/solver.h"

#include <array>
#include <optional>
#include <utility>

#include "barycenter/recorder.h"
#include "barycenter/setup.h"
#include "base/refuse.h"
#include "base/vector_ops.h"
#include "objective/debiased.h"
#include "objective/unbalanced.h"

namespace wbary {
/// Where a solve ended, for the next to begin.
struct WarmStart {
  Rows duals;
  Stage stage;
  std::size_t points;
};

namespace {

/// The parts of one solve.
class Engine {
 public:
  /// Does not communicate.
  Engine(const Setup& setup, const Hooks& hooks, const std::optional<WarmStart>& warm,
         std::optional<std::int64_t> saved_level)
      : setup_(setup),
        schedule_(setup.schedule()),
        marginals_(setup.agents(), setup.marginals()),
        network_(setup.graph(), setup.rank_layout(), marginals_.local(), setup.masses(),
                 setup.mixing(), setup.spectrum()),
        objective_(make_objective()),
        rule_(setup.steps().make(*objective_, network_, setup.stepping())),
        recorder_(
            setup.comm(), hooks, [&setup] { return setup.identity(); },
            setup.rank_layout().is_split() ? &marginals_.local() : nullptr, setup.points()),
        loop_(*rule_, network_, schedule_,
              {setup.options().check_every, true, warm ? std::optional(warm->stage) : std::nullopt,
               hooks.stop, saved_level, setup.rank_layout().is_split(), ceiling(),
               hooks.stop_throws, setup.options().skip_bounds && setup.scale().forbidden_cost == 0},
              recorder_) {}

  /// The weights may have changed since, so the duals are shifted back onto the constraint.
  void start_from(const Rows& duals) {
    std::vector<double> excess(setup_.points());
    network_.sum(
        [&](std::size_t slot, Values out) {
          vec::scale(network_.mass(slot), duals[slot].first(out.size()), out);
          return out;
        },
        excess, Network::Rounding::kNearest);
    rule_->start_from([&](std::size_t slot, Values out) {
      copy_values(duals[slot], out);
      vec::combine(-1, excess, 1, out, out);
      return out;
    });
  }

  BarycenterResult run(const Stopwatch& watch) {
    const double waited = network_.seconds_waiting();
    const Outcome outcome = loop_.run(watch);
    require_feasible(outcome);
    BarycenterResult result;
    result.diagnosis = diagnose(outcome, network_.seconds_waiting() - waited);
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
      const Values spare = objective_->local().scratch(0);
      if (setup_.options().keep_estimates)
        objective_->estimate(slot, rule_->estimate(slot, spare),
                             result.estimates.emplace_back(setup_.width()));
      if (setup_.options().keep_duals)
        objective_->dual(slot, rule_->point(slot, spare),
                         result.duals.emplace_back(setup_.width()));
    }
    result.history = recorder_.take_history();
    return result;
  }

  WarmStart ending() const {
    WarmStart warm{Rows(setup_.agents().size(), objective_->local().width()), loop_.outcome().stage,
                   setup_.points()};
    for (std::size_t slot = 0; slot < warm.duals.size(); ++slot) copy_dual(slot, warm.duals[slot]);
    return warm;
  }

 private:
  std::unique_ptr<BarycenterObjective> make_objective() {
    if (const auto rho = setup_.options().unbalanced) {
      return std::make_unique<Unbalanced>(marginals_, network_, *rho, setup_.weights(),
                                          setup_.totals(), setup_.rank_layout().local());
    }
    if (setup_.options().debias)
      return std::make_unique<Debiased>(marginals_, network_, setup_.local_weights(),
                                        setup_.hidden_costs(), setup_.own_costs());
    return std::make_unique<Balanced>(marginals_, network_, setup_.local_weights(),
                                      setup_.hidden_costs());
  }

  void copy_dual(std::size_t slot, Values out) const { copy_values(rule_->point(slot, out), out); }

  /// With forbidden moves, a feasible plan would cost no more than the dearest allowed one.
  std::optional<double> ceiling() const {
    const Geometry::Scale& scale = setup_.scale();
    return scale.forbidden_cost > 0 && !setup_.options().unbalanced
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
    std::array sums{outcome.evaluation_seconds, outcome.step_seconds, waiting, 1.0};
    if (setup_.agents().empty()) sums = {};
    setup_.comm().sum(sums);
    const GraphSpectrum& spectrum = setup_.spectrum();
    return {sums[0] / sums[3], sums[1] / sums[3],  sums[2] / sums[3], spectrum.weights.gap,
            spectrum.even_gap, spectrum.exchanges, setup_.threads()};
  }

  const Setup& setup_;
  Schedule schedule_;
  Marginals marginals_;
  GraphNetwork network_;
  std::unique_ptr<BarycenterObjective> objective_;
  std::unique_ptr<StepRule> rule_;
  Recorder recorder_;
  Loop loop_;
};

std::unique_ptr<Engine> make_engine(const Setup& setup, const Hooks& hooks,
                                    const std::optional<WarmStart>& warm,
                                    std::optional<std::int64_t> saved_level = std::nullopt) {
  std::unique_ptr<Engine> engine;
  setup.comm().agree([&] { engine = std::make_unique<Engine>(setup, hooks, warm, saved_level); });
  if (warm) engine->start_from(warm->duals);
  return engine;
}

}  // namespace

struct BarycenterSolver::Parts {
  Setup setup;
  std::optional<WarmStart> warm;
};

BarycenterSolver::BarycenterSolver(BarycenterProblem problem, const BarycenterOptions& options,
                                   const Communicator& comm)
    : parts_(new Parts{{std::move(problem), options, comm}}) {}
BarycenterSolver::BarycenterSolver(BarycenterSolver&& other) noexcept = default;
BarycenterSolver& BarycenterSolver::operator=(BarycenterSolver&& other) noexcept = default;
BarycenterSolver::~BarycenterSolver() = default;

void BarycenterSolver::set_weights(std::vector<double> weights) {
  parts_->setup.set_weights(std::move(weights));
}

void BarycenterSolver::set_geometries(const std::vector<GeometryPtr>& geometries) {
  set_geometries(geometries, nullptr);
}

void BarycenterSolver::set_geometries(const std::vector<GeometryPtr>& geometries,
                                      GeometryPtr own_costs) {
  auto& [setup, warm] = *parts_;
  setup.set_geometries(geometries, std::move(own_costs));
  if (warm && warm->points != setup.points()) warm.reset();
}

BarycenterResult BarycenterSolver::solve(const Hooks& hooks) {
  const Stopwatch watch;
  const std::unique_ptr<Engine> engine = make_engine(parts_->setup, hooks, parts_->warm);
  parts_->warm.reset();
  BarycenterResult result = engine->run(watch);
  if (result.status != Status::kDiverged)
    parts_->setup.comm().agree([&] { parts_->warm = engine->ending(); });
  return result;
}

BarycenterResult solve_barycenter(BarycenterProblem problem, const BarycenterOptions& options,
                                  const Communicator& comm, const Hooks& hooks) {
  const Stopwatch watch;
  const Setup setup(std::move(problem), options, comm);
  return make_engine(setup, hooks, std::nullopt)->run(watch);
}

BarycenterResult solve_placed(BarycenterProblem problem, const BarycenterOptions& options,
                              const Placement& placement, const Hooks& hooks) {
  const Stopwatch watch;
  const Setup setup(std::move(problem), options, placement);
  return make_engine(setup, hooks, std::nullopt, placement.saved_level)->run(watch);
}

}  // namespace wbary
