"""What the manual promises of `transport` and `distances`."""
from __future__ import annotations

from dataclasses import replace
from typing import Optional

import numpy as np

from ..program import Array, Result
from . import entries, linear, regularized
from .problem import Problem, costs_between, require

# A plan may stray this far from a mass, since masses are known only to rounding.
MASS_ROUNDING = 1e-14
SHARE = .0101


def cost_rounding(problem: Problem) -> float:
    """Two formulas for an arc agree only so far near the antipode, and near 0."""
    return 5e-4 if problem.metric == "haversine" else 0


def check_bounds(lower: float, upper: float, optimum: linear.Optimum, slack: float = 0) -> float:
    """Returns the slack that it allowed for rounding."""
    slack += 1e-12 * abs(optimum.value) + MASS_ROUNDING * optimum.largest_cost
    require(lower <= upper, "the bounds are in order", lower=lower, upper=upper)
    require(lower <= optimum.value + slack, "the lower bound holds", lower=lower, optimum=optimum)
    require(upper >= optimum.value - slack, "the upper bound holds", upper=upper, optimum=optimum)
    return slack


def check_exact_plan(plan: Array, a: Array, b: Array, costs: Array, slack: float = 0) -> None:
    """Offsets are paid by every plan, so it is judged on what they leave."""
    require(plan.min() >= 0 and np.abs(plan.sum(1) - a / a.sum()).sum() < 1e-11
            and np.abs(plan.sum(0) - b / b.sum()).sum() < 1e-11, "a plan has its marginals")
    reduced = linear.without_offsets(a, b, costs)[0]
    if (optimum := linear.multimarginal([a, b], reduced)) is not None:
        found = regularized.plan_cost(plan, reduced)
        resolution = 1e-15 * np.abs(costs[plan > 0]) @ plan[plan > 0]
        require(found <= optimum.value * (1 + 1e-8) + MASS_ROUNDING * optimum.largest_cost
                + resolution + slack, "an exact plan is optimal", found=found, optimum=optimum)


def check_potentials(f: Array, g: Array, costs: Array, slack: float) -> None:
    sizes = np.abs(f)[:, None] + np.abs(g)
    slack += 1e-17 * np.abs(costs[np.isfinite(costs)]).max(initial=0)
    require((f[:, None] + g <= costs + 1e-12 * sizes + 1e-14 * np.median(sizes) + slack).all(),
            "the potentials are feasible", excess=(f[:, None] + g - costs).max())


def true_divergence(problem: Problem, k: int, j: int, reg: float) -> tuple[float, float]:
    """With how far it may be off."""
    a, b, shift = problem.masses(k), problem.masses(j), 0.
    costs = problem.costs(k, j), problem.costs(k, k), problem.costs(j, j)
    if problem.clouds is not None and problem.metric == "sqeuclidean":
        x, y = (problem.clouds[n].astype(np.longdouble) - problem.clouds[k][a.argmax()]
                for n in (k, j))
        x_mean, y_mean = (np.average(z, 0, mass) for z, mass in ((x, a), (y, b)))
        shift = float(((x_mean - y_mean) ** 2).sum())
        costs = costs_between(x - x_mean, y - y_mean, problem.metric), *costs[1:]
    parts = [regularized.entropic(*ends, cost, reg)
             for ends, cost in zip(((a, b), (a, a), (b, b)), costs)]
    values = [part.value + part.offset for part in parts]
    return shift + values[0] - (values[1] + values[2]) / 2, sum(part.slack for part in parts)


def check_divergence(problem: Problem, k: int, j: int, found: float, result: Result,
                     optimum: Optional[linear.Optimum]) -> None:
    reg = result["divergence_reg"]
    if problem.masses(k).size <= 50:
        expected, slack = true_divergence(problem, k, j, reg)
        slack += cost_rounding(problem)
        require(abs(found - expected) <= 2e-3 * abs(expected) + slack, "the divergence is right",
                found=found, expected=expected, slack=slack)
    if optimum and "reg" not in problem.options and "divergence" not in result["warnings"]:
        require(abs(found - optimum.value) <= SHARE * max(found, optimum.value) + 1e-24 * reg
                + MASS_ROUNDING * optimum.largest_cost + cost_rounding(problem),
                "a divergence is within 1% of the cost, or has a warning", found=found,
                optimum=optimum)


def check_cost(problem: Problem, k: int, j: int, lower: float, upper: float,
               result: Result) -> Optional[linear.Optimum]:
    optimum = linear.multimarginal([problem.masses(k), problem.masses(j)], problem.costs(k, j))
    slack = cost_rounding(problem)
    if optimum is not None:
        require(optimum.stray < 2e-12, "an infeasible pair is refused", optimum=optimum)
        slack = check_bounds(lower, upper, optimum, slack + optimum.stray * optimum.largest_cost)
    check_share(lower, upper, result, slack)
    return optimum


def check_share(lower: float, upper: float, result: Result, slack: float = 0) -> None:
    if result["status"] == "converged" and "of the cost may be" not in result["warnings"]:
        require(upper - lower <= SHARE * max(abs(upper), abs(lower)) + slack,
                "a cost is within 1%, or has a warning", lower=lower, upper=upper)


def check_unbalanced(problem: Problem, result: Result, rho: float) -> None:
    """The plan and the potentials prove the two bounds, whoever found them."""
    a, b, costs = problem.masses(0), problem.masses(1), problem.costs(0, 1)
    plan, lower, upper = result["plan"], result["cost_lower_bound"], result["cost"]
    f, g = result["potentials/source"].ravel(), result["potentials/target"].ravel()
    value = regularized.unbalanced_value(plan, a, b, costs, rho)
    slack = (1e-11 * regularized.plan_cost(plan, np.abs(costs)) + 1e-28 * rho * (a.sum() + b.sum())
             + cost_rounding(problem) * plan.sum())
    # A penalty is about ρ d² / 2m for a gap d in a mass m, and the stored plan rounds that gap.
    digits = 2e-16 * np.sqrt(2 * abs(value) * rho * plan.sum())
    require(plan.min() >= 0 and abs(upper - value) <= 1e-6 * abs(value) + slack + digits
            or value <= upper and result["method"] != "exact", "the cost is the plan's",
            upper=upper, value=value)
    check_potentials(f, g, costs, cost_rounding(problem))
    terms = np.r_[regularized.unbalanced_gain(a, f, rho), regularized.unbalanced_gain(b, g, rho)]
    require(lower <= upper and lower <= max(terms.sum() + 1e-11 * np.abs(terms).sum() + slack,
                                            0 if costs.min() >= 0 else -np.inf),
            "the lower bound is the potentials'", lower=lower, value=terms.sum())
    check_share(lower, upper, result)
    if result["status"] == "converged":
        masses = (a.sum() + b.sum() - np.array([upper, lower]) / rho) / 2
        margin = 1e-12 * (a.sum() + b.sum())
        require(masses[0] / 1.02 - margin <= plan.sum() <= masses[1] * 1.02 + margin,
                "an unbalanced plan has the optimum's mass", mass=plan.sum(), between=masses)


def check_transport(problem: Problem, result: Result) -> None:
    if problem.rho is not None:
        return check_unbalanced(problem, result, problem.rho)
    a, b, costs = problem.masses(0), problem.masses(1), problem.costs(0, 1)
    optimum = check_cost(problem, 0, 1, result["cost_lower_bound"], result["cost"], result)
    f, g = result["potentials/source"].ravel(), result["potentials/target"].ravel()
    check_potentials(f, g, costs, cost_rounding(problem))
    terms = np.r_[a / a.sum() * f, b / b.sum() * g]
    require(result["cost_lower_bound"] <= max(
        terms.sum() + 1e-12 * np.abs(terms).sum() + 1e-18 * np.abs(np.r_[f, g]).sum(),
        costs.min()) + cost_rounding(problem),
        "the lower bound is the potentials'", lower=result["cost_lower_bound"], value=terms.sum())
    if result["status"] != "converged":
        return
    if result["method"] == "exact" and not (optimum and optimum.stray):
        check_exact_plan(result["plan"], a, b, costs, cost_rounding(problem))
    if "sinkhorn_divergence" in result:
        check_divergence(problem, 0, 1, result["sinkhorn_divergence"], result, optimum)


def pair_of(problem: Problem, k: int, j: int) -> Problem:
    return replace(problem, command="transport", entry="python", ranks=1,
                   measures=[problem.measures[k], problem.measures[j]],
                   clouds=problem.clouds and [problem.clouds[k], problem.clouds[j]])


def check_distances(problem: Problem, result: Result) -> None:
    require(result["converged"].all() == (result["status"] == "converged"),
            "the status is that of all pairs")
    for k, j in np.ndindex(result["distances"].shape):
        lower, upper = result["lower_bounds"][k, j], result["distances"][k, j]
        if problem.rho is None:
            optimum = check_cost(problem, k, j, lower, upper, result)
            if "sinkhorn_divergence" in result and result["converged"][k, j] and k > j:
                check_divergence(problem, k, j, result["sinkhorn_divergence"][k, j], result,
                                 optimum)
        elif k >= j:
            alone = entries.solve(pair_of(problem, k, j))
            check_transport(pair_of(problem, k, j), alone)
            slack = 1e-12 * abs(upper) + 1e-28 * problem.rho * problem.masses(k).sum()
            require(lower <= alone["cost"] + slack and alone["cost_lower_bound"] <= upper + slack,
                    "a distance is its pair's", lower=lower, upper=upper, alone=alone["cost"])
            check_share(lower, upper, result)
