"""What the manual promises of `barycenter`."""
from __future__ import annotations

from typing import Optional

import numpy as np

from ..program import Array, Result
from . import entries, linear, regularized
from .pairs import MASS_ROUNDING, SHARE, check_bounds, cost_rounding
from .problem import Problem, costs_between, require


def points_of(result: Result) -> Array:
    if "support" in result:
        return result["support"]
    axes = [result[name] for name in sorted(result) if name.startswith("axes/")]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes)) if axes else None


class Agents:
    """The measures that have weight, and their costs onto these points."""

    def __init__(self, problem: Problem, points: Array) -> None:
        self.numbers = [int(k) for k in np.flatnonzero(problem.weights)]
        self.weights = problem.weights[self.numbers]
        self.masses = [problem.masses(k) for k in self.numbers]
        self.costs = [problem.costs(k, points) for k in self.numbers]

    def optimum(self) -> Optional[linear.Optimum]:
        return linear.barycenter(self.masses, self.costs, self.weights)

    def largest_cost(self) -> float:
        return max(np.abs(cost[np.isfinite(cost)]).max(initial=0) for cost in self.costs)

    def duals(self, result: Result) -> Array:
        return result["agents/duals"][self.numbers].reshape(len(self.numbers), -1)


def tolerance_of(problem: Problem, result: Result, duals: Array) -> float:
    """A stored dual has only so many digits."""
    return (1.01 * problem.options.get("tol", 1e-6) + 1e-14 * np.abs(duals[np.isfinite(duals)]).max(
        initial=0) + 1e-3 * cost_rounding(problem) / result["reg"])


def check_equations(problem: Problem, result: Result, agents: Agents) -> None:
    """Duals that obey the constraint, and all have the barycenter, with its blur, as gradient."""
    reg, q, duals = result["reg"], result["barycenter"].ravel(), agents.duals(result)
    tol = tolerance_of(problem, result, duals)
    estimates = [regularized.plan_of_dual(mass / mass.sum(), costs, dual, reg).sum(0)
                 for mass, costs, dual in zip(agents.masses, agents.costs, duals)]
    if result["sharpened"]:
        q = agents.weights @ estimates
    for estimate, costs in zip(estimates, agents.costs):
        require(np.abs(estimate - q).sum() <= tol + 1e-6 * np.isinf(costs).any(),
                "every estimate is within --tol", error=np.abs(estimate - q).sum())
    mean = agents.weights @ duals
    if not problem.options.get("debias"):
        return require(q @ np.abs(mean - q @ mean) <= tol,
                       "the duals obey the constraint", mean=mean)
    points = points_of(result)
    own = (problem.costs(0, 0) if problem.clouds is None
           else costs_between(points, points, problem.metric) if len(q) <= 600 else None)
    if own is not None:
        error = np.abs(np.exp(mean + regularized.log_sum(mean - own / reg, 1)) - q).sum()
        require(error <= 2 * tol, "the debiased equations hold to --tol", error=error)


def check_share(problem: Problem, result: Result) -> None:
    lower, upper = result["cost_lower_bound"], result["cost"]
    if not ("reg" in problem.options or result["sharpened"]
            or "the optimal cost" in result["warnings"] or "the cost are" in result["warnings"]):
        epsilon = problem.options.get("epsilon", "1%")
        widest = SHARE * max(abs(upper), abs(lower)) if epsilon == "1%" else float(epsilon)
        widest += 1e-24 * (problem.rho or 0) * max(mass.sum() for mass in problem.measures)
        require(upper - lower <= widest, "a cost is within 1%, or has a warning", lower=lower,
                upper=upper)


def check_balanced(problem: Problem, result: Result) -> None:
    agents, q = Agents(problem, points_of(result)), result["barycenter"].ravel()
    require(q.min() >= 0 and abs(q.sum() - 1) < 1e-12, "a barycenter has mass 1", mass=q.sum())
    slack = cost_rounding(problem) + MASS_ROUNDING * agents.largest_cost()
    converged = result["status"] == "converged"
    if (optimum := agents.optimum()) is not None:
        require(optimum.stray < 3e-6 or not converged, "an infeasible barycenter is refused",
                optimum=optimum)
        if optimum.stray == 0:
            check_bounds(result["cost_lower_bound"], result["cost"], optimum, slack)
    least = []
    for k, mass, costs in zip(agents.numbers, agents.masses, agents.costs):
        if costs.size <= 64 and (exact := linear.multimarginal([mass, q],
                                                               costs)) and not exact.stray:
            least.append(exact.value)
            require(result["agents/cost"][k] >= exact.value - 1e-12 * abs(exact.value) - slack,
                    "an agent's cost is of a feasible plan", cost=result["agents/cost"][k],
                    least=exact)
    if result["sharpened"] and len(least) == len(agents.numbers):
        require(result["cost"] <= agents.weights @ least * (1 + SHARE) + slack,
                "a sharpened barycenter's cost is within 1% of its own", cost=result["cost"],
                own=agents.weights @ least)
    if converged:
        check_share(problem, result)
        if "epsilon" not in problem.options:
            check_equations(problem, result, agents)


def check_unbalanced(problem: Problem, result: Result, rho: float) -> None:
    """The duals give plans and feasible potentials, and so bounds that owe wbary nothing."""
    agents, q = Agents(problem, points_of(result)), result["barycenter"].ravel()
    reg, duals = result["reg_reached"], agents.duals(result)
    require(q.min() >= 0 and np.isfinite(q.sum()), "a barycenter's mass is finite", mass=q.sum())
    total = float(agents.weights @ [mass.sum() for mass in agents.masses])
    if total == 0:
        return require(not q.any() and result["cost"] == 0, "nothing has the barycenter 0")
    exponents = -reg * duals.astype(np.longdouble) / rho
    excess = regularized.log_sum(exponents + np.log(agents.weights)[:, None], 0)
    require(np.abs(excess).max() <= 1e-9 * (1 + np.abs(exponents[np.isfinite(exponents)]).max()),
            "the shares obey the constraint", excess=excess)
    plans = [regularized.plan_of_dual(mass, costs, dual if mass.any() else 0 * q, reg,
                                      rho / (rho + reg))
             for mass, costs, dual in zip(agents.masses, agents.costs, duals)]
    mean = sum(weight * plan.sum(0) for weight, plan in zip(agents.weights, plans))
    upper = agents.weights @ [regularized.unbalanced_value(plan, mass, mean, costs, rho)
                              for plan, mass, costs in zip(plans, agents.masses, agents.costs)]
    lower = float(agents.weights @ [
        regularized.unbalanced_gain(mass, (costs + rho * (share - excess)).min(1), rho).sum()
        for mass, costs, share in zip(agents.masses, agents.costs, exponents)])
    slack = (1e-11 * (abs(upper) + abs(result["cost"])) + cost_rounding(problem) * q.sum()
             + 1e-14 * rho * total)
    require(result["cost_lower_bound"] <= min(upper + slack, result["cost"]),
            "the lower bound holds", lower=result["cost_lower_bound"], upper=upper)
    require(result["cost"] >= lower - slack, "the upper bound holds", cost=result["cost"],
            lower=lower)
    if result["status"] != "converged":
        return
    check_share(problem, result)
    if "reg" not in problem.options and "barycenter's mass" not in result["warnings"]:
        least, most = total - (upper + slack) / rho, total - (lower - slack) / rho
        require(least * (1 - SHARE) <= q.sum() <= most * (1 + SHARE),
                "an unbalanced mass is within 1%, or has a warning", mass=q.sum(), least=least,
                most=most)
    # A grid's kernel rounds exponents as large as its dearest move's, used or not.
    tol = tolerance_of(problem, result, duals)
    tol += 1e-16 * agents.largest_cost() / reg * problem.is_grid
    for plan, share in zip(plans, np.exp(exponents)):
        error = np.abs(plan.sum(0) - share * q).sum()
        require("epsilon" in problem.options or error <= tol * plan.sum() + 1e-100 * total,
                "every estimate is within --tol", error=error, mass=plan.sum())


def check_free(problem: Problem, result: Result) -> None:
    points, q = result["support"], result["barycenter"]
    agents = Agents(problem, points)
    clouds = [problem.places(k) for k in agents.numbers]
    # The support is stored to the last digit of its coordinates.
    blur = 1e-14 * max(np.abs(cloud).max() for cloud in clouds)
    slack = 4 * blur * np.sqrt(result["cost"]) + blur ** 2
    slack += MASS_ROUNDING * agents.largest_cost() * (
        any(np.ptp(mass) > 0 for mass in agents.masses))
    require(q.min() > 0 and abs(q.sum() - 1) < 1e-12, "a barycenter has mass 1", mass=q.sum())
    sized = problem.options.get("free_support")
    if sized:
        require(len(q) == sized and np.ptp(q) == 0, "--free-support N is N equal masses")
    elif len(clouds) != 2:
        kept = (np.sort(mass[mass > 0]) / mass.sum() for mass in agents.masses)
        require(any(len(mass) == len(q) and np.allclose(mass, np.sort(q), 1e-9, 1e-12)
                    for mass in kept), "a free support keeps a cloud's masses", masses=q)
    if (optimum := linear.free_barycenter(agents.masses, clouds, agents.weights)) is not None:
        check_bounds(result["cost_lower_bound"], result["cost"], optimum, slack)
        require(sized or len(clouds) > 2 or result["cost"] <= optimum.value * (1 + 1e-8) + slack,
                "two clouds have a closed form", cost=result["cost"], optimum=optimum)
    exact = [linear.multimarginal([mass, q], costs) for mass,
             costs in zip(agents.masses, agents.costs)]
    if result["status"] == "converged" and all(exact):
        value = agents.weights @ [each.value for each in exact if each]
        require(abs(result["cost"] - value) <= 1e-5 * value + slack, "the cost is the support's",
                cost=result["cost"], value=value)


def check_barycenter(problem: Problem, result: Result) -> None:
    if entries.is_free(problem):
        check_free(problem, result)
    elif problem.rho is not None:
        check_unbalanced(problem, result, problem.rho)
    else:
        check_balanced(problem, result)
