// The public solvers of a barycenter, and the one for agents that have been placed.
#include "barycenter/engine.h"
#include "barycenter/free_support.h"
#include "barycenter/line/on_line.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "geometry/cloud/cloud.h"
#include "models/table.h"
#include "solvers/placed.h"
#include "solvers/plan_operator.h"
#include "wbary/barycenter/solver.h"

namespace wbary {

namespace {

/// Deals out the agents by the graph that the caller gave, and then fits an automatic one to the
/// method.
Placement place(BarycenterProblem& problem, const BarycenterOptions& options,
                const Communicator& comm) {
  const SolvePlan plan = plan_barycenter(options, *make_model(ModelChoice::of(options)));
  Graph& graph = problem.graph;
  Placement placement{{comm, hosts_of(std::move(problem.hosts), graph, comm.size())}};
  if (graph.is_automatic() && plan.mixing.needs_edges())
    graph = Graph::automatic(graph.size(), true, options.seed);
  return placement;
}

/// On a line the quickest way to leave points out is to do without them, and without the empty
/// atoms there.
void keep_allowed_points(BarycenterProblem& problem) {
  Order kept;
  for (std::uint32_t point = 0; point < problem.allowed.size(); ++point) {
    if (problem.allowed[point] > 0) kept.push_back(point);
  }
  std::map<std::pair<GeometryPtr, bool>, GeometryPtr> made;
  for (auto& [measure, geometry] : problem.agents) {
    validate_allowed(problem.allowed, geometry->points());
    std::optional<Sites> sites = geometry->sites();
    if (!sites) return;  // It is no line, and will be refused.
    bool is_within = sites->atoms->coordinates == sites->points->coordinates;
    for (std::size_t k = 0; is_within && k < measure.size(); ++k)
      is_within = problem.allowed[k] > 0 || measure[k] == 0;
    if (is_within) measure = some_of({1, measure}, kept).coordinates;
    GeometryPtr& smaller = made[{geometry, is_within}];
    sites->points = std::make_shared<Points>(some_of(*sites->points, kept));
    if (is_within) sites->atoms = sites->points;
    geometry = smaller = smaller ? smaller : cloud_geometry(*sites);
  }
}

}  // namespace

struct BarycenterSolver::Parts {
  void require_solved() const {
    if (barycenter.empty())
      refuse("there is no plan: the problem has not been solved since it last changed");
  }

  std::vector<double> masses(std::size_t slot) const {
    std::vector<double> mass = setup.agents().at(slot).measure;
    if (!setup.totals().empty())
      vec::scale(setup.totals()[setup.rank_layout().local()[slot]], mass, mass);
    return mass;
  }

  std::shared_ptr<const PlanOperator::Parts> plan(std::size_t slot) const {
    require_solved();
    if (slot >= setup.agents().size()) refuse("this rank has no agent in slot {}", slot);
    const std::vector<double> mass = masses(slot);
    const ConstValues u = ending->duals[slot];
    const auto plan = scaled_plan(
        setup.agents()[slot].geometry, ending->regs[slot], mass,
        vec::sum(mass) > 0 ? std::vector(u.begin(), u.end()) : std::vector<double>(u.size()));
    Workspace work;
    plan->kernel->log_rows(plan->g, plan->f, work);
    vec::scale(-1, plan->f, plan->f);
    vec::log_plus(mass, plan->f, 0, plan->f);
    vec::scale_logs(setup.model().row_power(plan->reg), plan->f);
    return plan;
  }

  Setup setup;
  std::optional<Ending> ending;
  std::vector<double> barycenter;  ///< Empty unless it is of the problem as that now is.
};

BarycenterSolver::BarycenterSolver(BarycenterProblem problem, const BarycenterOptions& options,
                                   const Communicator& comm) {
  const Placement placement = place(problem, options, comm);
  BarycenterOptions regularized = options;
  regularized.sharpen = false;
  parts_ = std::make_unique<Parts>(
      Setup(std::move(problem), make_model(ModelChoice::of(options)), regularized, placement));
}
BarycenterSolver::BarycenterSolver(BarycenterSolver&& other) noexcept = default;
BarycenterSolver& BarycenterSolver::operator=(BarycenterSolver&& other) noexcept = default;
BarycenterSolver::~BarycenterSolver() = default;

void BarycenterSolver::set_weights(std::vector<double> weights) {
  parts_->setup.set_weights(std::move(weights));
  parts_->barycenter.clear();
}

void BarycenterSolver::set_measures(std::vector<std::vector<double>> measures) {
  parts_->setup.set_measures(std::move(measures));
  parts_->barycenter.clear();
}

void BarycenterSolver::set_geometries(const std::vector<GeometryPtr>& geometries,
                                      GeometryPtr own_costs) {
  auto& [setup, ending, barycenter] = *parts_;
  setup.set_geometries(geometries, std::move(own_costs));
  if (ending && ending->size != setup.points()) ending.reset();
  barycenter.clear();
}

BarycenterResult BarycenterSolver::solve(const Hooks& hooks) {
  parts_->barycenter.clear();
  BarycenterResult result = run_engine(parts_->setup, hooks, {}, {&parts_->ending});
  if (parts_->ending) parts_->barycenter = result.barycenter;
  return result;
}

PlanOperator BarycenterSolver::plan(std::size_t slot) const {
  return PlanOperator(parts_->plan(slot));
}

double BarycenterSolver::regularized_value() const {
  const Setup& setup = parts_->setup;
  parts_->require_solved();
  std::vector<double> values = setup.hidden_costs().offsets;
  setup.comm().agree([&] {
    for (std::size_t slot = 0; slot < values.size(); ++slot)
      values[slot] += wbary::regularized_value(setup.model(), parts_->plan(slot),
                                               parts_->masses(slot), parts_->barycenter);
  });
  return vec::dot(setup.weights(), setup.rank_layout().gather(values));
}

SolvePlan plan_placed(const BarycenterProblem& problem, const BarycenterOptions& options,
                      const RankLayout& rank_layout, bool has_checkpoints) {
  const std::shared_ptr<const Model> model = make_model(ModelChoice::of(options));
  ProblemFacts facts{.graph = &problem.graph, .has_checkpoints = has_checkpoints};
  facts.points = common_points(problem.agents, geometries_of(problem.agents), rank_layout);
  facts.is_long_line = facts.points > kLongLine &&
                       plan_barycenter(options, *model, facts).prefers_quantiles &&
                       common_line(problem.agents, rank_layout);
  return plan_barycenter(options, *model, facts);
}

BarycenterResult solve_placed(BarycenterProblem problem, const BarycenterOptions& options,
                              const Placement& placement, const Hooks& hooks) {
  const Stopwatch watch;
  const RankLayout& rank_layout = placement.rank_layout;
  const SolvePlan plan = plan_placed(problem, options, rank_layout, hooks.save || hooks.restore);
  if (!is_line_method(plan.algorithm.method))
    return run_engine(
        {std::move(problem), make_model(ModelChoice::of(options)), options, placement}, hooks,
        watch, {nullptr, placement.saved_level});
  const std::vector<double> allowed = problem.allowed;
  if (!allowed.empty()) rank_layout.world().agree([&] { keep_allowed_points(problem); });
  BarycenterResult result = solve_on_line(std::move(problem), options, rank_layout, hooks);
  if (!allowed.empty()) {
    const std::vector<double> found = std::exchange(result.barycenter, allowed);
    auto next = found.begin();
    for (double& mass : result.barycenter) mass = mass > 0 ? *next++ : 0;
  }
  result.algorithm = plan.algorithm;
  return result;
}

BarycenterResult solve_barycenter(BarycenterProblem problem, const BarycenterOptions& options,
                                  const Communicator& comm, const Hooks& hooks) {
  const Placement placement = place(problem, options, comm);
  return solve_placed(std::move(problem), options, placement, hooks);
}

BarycenterResult solve_free_support(FreeSupportProblem problem, const BarycenterOptions& options,
                                    const Communicator& comm, const Hooks& hooks) {
  const Stopwatch watch;
  const std::shared_ptr<const Model> model = make_model(ModelChoice::of(options));
  const SolvePlan plan =
      plan_barycenter(options, *model, {.graph = &problem.graph, .has_free_support = true});
  BarycenterResult result =
      is_line_method(plan.algorithm.method)
          ? solve_samples_on_line(std::move(problem), comm)
          : FreeSupport(std::move(problem), *model, options, comm, hooks).solve(watch);
  result.algorithm = plan.algorithm;
  return result;
}

Identity identity_of_placed(BarycenterProblem problem, const BarycenterOptions& options,
                            const Placement& placement) {
  return Setup(std::move(problem), make_model(ModelChoice::of(options)), options, placement)
      .identity();
}

}  // namespace wbary
