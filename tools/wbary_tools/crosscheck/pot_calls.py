"""The functions of wbary.pot, each against its definition."""
from __future__ import annotations

import importlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..program import Array
from . import barycenters, entries, linear, pairs, regularized
from .problem import Problem, Refused, costs_between, require


def _unit(problem: Problem) -> list[Array]:
    return [mass if problem.rho else mass / mass.sum() for mass in problem.measures]


def _arguments(problem: Problem) -> tuple[list[Any], dict[str, Any]]:
    name, masses = problem.entry, _unit(problem)
    regs = [problem.options[key] for key in ("reg", "unbalanced") if key in problem.options]
    power = 2 if problem.metric == "sqeuclidean" else 1
    if problem.clouds is None and problem.command == "transport":
        return [*masses, problem.matrix, *regs], {}
    if problem.clouds is None:
        stack: list[Any] = ([np.array(masses)] if problem.is_grid
                            else [np.array(masses).T, problem.matrix])
        return [*stack, *regs], {"weights": problem.weights}
    if name == "free_support_barycenter":
        return [problem.clouds, masses, problem.clouds[0][:3]], {"weights": problem.weights}
    if name == "empirical_sinkhorn_divergence":
        return [*problem.clouds, *regs, *masses], {"metric": problem.metric}
    return [*(cloud[:, 0] for cloud in problem.clouds), *masses], (
        {"p": power} if name == "wasserstein_1d" else {"metric": problem.metric})


def _check_exact(problem: Problem, found: Any) -> None:
    a, b, costs = *_unit(problem), problem.costs(0, 1)
    optimum = linear.multimarginal([a, b], costs)
    assert optimum is not None
    require(optimum.stray < 2e-12, "an infeasible pair is refused", optimum=optimum)
    # Scaling the masses has rounded them, and a trace that this leaves may be dropped.
    slack = 1e-9 * abs(optimum.value) + (optimum.stray + pairs.MASS_ROUNDING) * optimum.largest_cost
    if problem.entry != "emd":
        require(abs(found - optimum.value) <= slack, "an exact cost is the optimum", found=found,
                optimum=optimum)
    elif optimum.stray == 0:
        pairs.check_exact_plan(found, a, b, costs)


def _check_plan(found: Any, plan: Array, costs: Array, error: float) -> None:
    """`found` is a plan, or its cost. The plan may be off by `error` in L1."""
    if np.ndim(found) == 2:
        return require(np.abs(found - plan).sum() <= error,
                       "a regularized plan is the plain loop's",
                       error=np.abs(found - plan).sum())
    expected = regularized.plan_cost(plan, costs)
    slack = error * np.abs(costs[plan > 1e-30 * plan.sum()]).max(initial=0)
    # Entries far below the error are promised nothing, but may make up all of a tiny cost.
    faint = plan * (plan <= 1e-30 * plan.sum() if error <= 1e-6 * plan.sum() else 1)
    slack += 1e-4 * regularized.plan_cost(faint, np.abs(costs))
    require(abs(found - expected) <= slack + 1e-250, "a regularized cost is the plain loop's",
            found=found, expected=expected)


def _check_sinkhorn(problem: Problem, found: Any) -> None:
    a, b, costs, reg = *_unit(problem), problem.costs(0, 1), problem.options["reg"]
    if problem.rho is not None:
        # Entropy relative to the product of the masses is plain entropy under these costs.
        logs = [np.log(mass + (mass == 0)) for mass in (a, b)]
        plan = regularized.unbalanced_plan(a, b, costs - reg * np.add.outer(*logs), reg,
                                           problem.rho)
        return _check_plan(found, plan, costs, 1e-4 * plan.sum() + 1e-100 * (a.sum() + b.sum()))
    optimum = linear.multimarginal([a, b], costs)
    require(optimum and optimum.stray < 2e-12, "an infeasible pair is refused", optimum=optimum)
    plan = regularized.entropic(a, b, costs, reg).plan
    error = np.abs(plan.sum(0) - b).sum() + np.abs(plan.sum(1) - a).sum()
    if error < 1e-7:
        resolution = 1e-15 * np.abs(costs[plan > 1e-9]).max() / reg
        _check_plan(found, plan, costs, 1e-7 + 20 * error + resolution)


def _check_divergence(problem: Problem, found: float) -> None:
    masses, costs, slack = _unit(problem), [], 0.
    for k, j in ((0, 1), (0, 0), (1, 1)):
        plan = regularized.entropic(masses[k], masses[j], problem.costs(k, j),
                                    problem.options["reg"]).plan
        costs.append(regularized.plan_cost(plan, problem.costs(k, j)))
        slack += (1e-8 + 20 * np.abs(plan.sum(0) - masses[j]).sum()) * problem.costs(k, j).max()
    expected = max(costs[0] - (costs[1] + costs[2]) / 2, 0)
    require(abs(found - expected) <= slack, "the divergence is right", found=found,
            expected=expected)


def _check_barycenter(problem: Problem, found: Array) -> None:
    """The reference is the package's own, once that has met the equations in plain code."""
    # Debiasing at a wide reg is far less accurate than its tolerance, so that is POT's own.
    tol = (1e-8 if "debias" not in problem.options else 1e-3 if problem.is_grid else 1e-4)
    job = replace(problem, entry="python", options=problem.options | {"tol": tol})
    reference = entries.solve(job)
    barycenters.check_barycenter(job, reference)
    if reference["status"] == "converged":
        error = np.abs(found - reference["barycenter"]).sum()
        require(error <= (.05 if problem.options.get("debias") else 5e-3) * found.sum() + 1e-100,
                "POT's barycenter is the package's", error=error)


def _check_free_support(problem: Problem, found: Array) -> None:
    """Each round can only lower the cost of the points that it starts from."""
    def cost(points: Array) -> float:
        optima = (linear.multimarginal([np.ones(len(points)), mass],
                                       costs_between(points, problem.places(k), problem.metric))
                  for k, mass in enumerate(problem.measures))
        return float(problem.weights @ [optimum.value for optimum in optima if optimum])

    start = problem.places(0)[:3]
    blur = 1e-14 * max(np.abs(problem.places(k)).max() for k in range(len(problem.measures)))
    require(np.sqrt(cost(found)) <= np.sqrt(cost(start)) * (1 + 1e-9) + 1e7 * blur,
            "moving the points lowers the cost")


def check_pot_call(problem: Problem) -> bool:
    """Returns whether it converged."""
    arguments, keywords = _arguments(problem)
    function = getattr(importlib.import_module("wbary.pot"), problem.entry)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", entries.wbary.ConvergenceWarning)
        try:
            found = function(*arguments, **keywords)
        except entries.wbary.InputError as error:
            raise Refused(str(error)) from None
    if any(each.category is entries.wbary.ConvergenceWarning for each in seen):
        return False
    require(np.isfinite(found).all(), "an answer is finite")
    checks = {"free": _check_free_support, "barycenter": _check_barycenter,
              "divergence": _check_divergence, "sinkhorn": _check_sinkhorn, "": _check_exact}
    next(check for word, check in checks.items() if word in problem.entry)(problem, found)
    return True
