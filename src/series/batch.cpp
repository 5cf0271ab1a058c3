#include "series/batch.h"

#include <algorithm>
#include <map>
#include <mutex>

#include "base/machine.h"
#include "base/parallel.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

/// Returns whether all of them are positive.
bool take_masses(ConstValues given, std::size_t count, std::vector<double>& masses) {
  masses.resize(count);
  if (given.empty()) {
    std::ranges::fill(masses, 1 / static_cast<double>(count));
    return true;
  }
  const double total = vec::sum(given);
  if (given.size() != count || !(total > 1e-100 && total < 1e100)) return false;
  vec::scale(1 / total, given, masses);
  return vec::extremes(masses).lowest > 1e-18;
}

BatchAnswer solve_in_full(const BatchProblem& problem, TransportOptions options) {
  const auto& [entries, rows, columns] = problem.costs;
  const std::vector<double> ones(std::max(rows, columns), 1);
  options.keep_plan = !problem.plan.empty();
  const TransportResult result =
      solve_transport(matrix_geometry(rows, columns, {entries, entries + rows * columns}),
                      problem.a.empty() ? ConstValues(ones).first(rows) : problem.a,
                      problem.b.empty() ? ConstValues(ones).first(columns) : problem.b, options);
  std::ranges::copy(result.plan, problem.plan.begin());
  return {result.cost, result.cost_lower_bound, result.status == Status::kConverged};
}

}  // namespace

std::optional<BatchAnswer> solve_quickly(const BatchProblem& problem, int threads) {
  struct Memory {
    std::vector<double> a, b;
    exact::DenseSolution solution;
  };
  thread_local Memory memory;
  auto& [a, b, solution] = memory;
  const exact::CostView& costs = problem.costs;
  if (costs.rows * costs.columns == 0 || !take_masses(problem.a, costs.rows, a) ||
      !take_masses(problem.b, costs.columns, b) ||
      !exact::solve_dense(costs, a, b, threads, solution, problem.guess))
    return std::nullopt;
  if (problem.solution != nullptr) *problem.solution = solution;
  for (std::size_t k = 0; k < solution.moves.size() && !problem.plan.empty(); ++k)
    problem.plan[solution.moves[k].atom * costs.columns + solution.moves[k].point] =
        solution.moves[k].mass;
  return BatchAnswer{solution.cost, solution.lower, true};
}

std::vector<BatchAnswer> solve_batch(std::span<const BatchProblem> problems,
                                     TransportOptions options) {
  validate(options.accuracy);
  const int threads = options.threads > 0 ? options.threads : default_threads();
  options.threads = 1;
  options.observer = nullptr;
  std::vector<BatchAnswer> answers(problems.size());
  std::mutex mutex;
  std::map<std::size_t, InputError> refusals;
  std::atomic<std::size_t> first_refused = SIZE_MAX;
  const Abandonment scope(options.stop);
  parallel_for(threads, problems.size(), [&](std::size_t k, std::size_t /*thread*/) {
    if (k > first_refused) return;
    try {
      const std::optional<BatchAnswer> quick =
          options.method == TransportMethod::kExact ? solve_quickly(problems[k], 1) : std::nullopt;
      answers[k] = quick ? *quick : solve_in_full(problems[k], options);
    } catch (const InputError& error) {
      const std::scoped_lock lock(mutex);
      refusals.emplace(k, error);
      first_refused = refusals.begin()->first;
    }
  });
  if (!refusals.empty())
    refuse_at(fmt::format("problem {}: ", refusals.begin()->first), refusals.begin()->second);
  return answers;
}

}  // namespace wbary
