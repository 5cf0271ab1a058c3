"""Changes to a problem that must not change its answer."""
from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Callable, Optional

import numpy as np

from ..program import Array, Result
from . import entries
from .pairs import MASS_ROUNDING, cost_rounding
from .problem import Problem, Refused, require


@dataclass
class Changed:
    problem: Problem
    factor: float = 1
    offset: float = 0
    """The new costs are the old ones times `factor`, plus this."""
    undo: Callable[[Array], Array] = lambda barycenter: barycenter
    keeps_local_optimum: bool = False


def _largest_coordinate(problem: Problem) -> float:
    return max(np.abs(each).max() for each in [*(problem.clouds or []), problem.support]
               if each is not None)


def _move_points(problem: Problem, move: Callable[[Array], Array]) -> Problem:
    return replace(problem, clouds=problem.clouds and list(map(move, problem.clouds)),
                   support=None if problem.support is None else move(problem.support))


def with_measures(problem: Problem, numbers: list[int], weights: Array) -> Problem:
    matrix = problem.matrix
    options = {"weights": weights.tolist()} if problem.command == "barycenter" else {}
    return replace(problem, measures=[problem.measures[k] for k in numbers],
                   clouds=problem.clouds and [problem.clouds[k] for k in numbers],
                   matrix=matrix[numbers] if matrix is not None and matrix.ndim == 3 else matrix,
                   options=problem.options | options)


def order_of_measures(problem: Problem) -> Optional[Changed]:
    if problem.command == "barycenter":
        return Changed(with_measures(problem, list(range(len(problem.measures)))[::-1],
                                     problem.weights[::-1]))
    if problem.command == "distances":
        return None
    return Changed(replace(problem, measures=problem.measures[::-1],
                           clouds=problem.clouds and problem.clouds[::-1],
                           matrix=None if problem.matrix is None else problem.matrix.T))


def order_of_bins(problem: Problem) -> Optional[Changed]:
    flipped = replace(_move_points(problem, lambda points: points[::-1]),
                      measures=list(map(np.flip, problem.measures)),
                      matrix=None if problem.matrix is None else problem.matrix[..., ::-1, ::-1])
    on_own_grid = problem.clouds is not None and problem.support is None
    return Changed(flipped) if on_own_grid else Changed(flipped, undo=np.flip)


def a_shift(problem: Problem) -> Optional[Changed]:
    if problem.matrix is not None:
        if problem.rho or problem.options.get("debias"):
            return None
        offset = float(np.abs(problem.matrix[np.isfinite(problem.matrix)]).min(initial=1e99))
        return Changed(replace(problem, matrix=problem.matrix + offset), offset=offset)
    if problem.is_grid or problem.metric == "haversine":
        return None
    step = _largest_coordinate(problem)
    return Changed(_move_points(problem, lambda points: points - step))


def a_change_of_units(problem: Problem) -> Optional[Changed]:
    """By a power of two, which rounds nothing."""
    if problem.metric == "haversine":
        return None
    factor = 2. ** (-20 if problem.metric == "sqeuclidean" else -10)
    options = problem.options | ({"unbalanced": problem.rho * factor} if problem.rho else {})
    if problem.is_grid:
        options["spacing"] = 2 ** -10 * options.get(
            "spacing", 1 / max(max(problem.measures[0].shape) - 1, 1))
    return Changed(replace(_move_points(problem, lambda points: points * 2 ** -10), options=options,
                           measures=[mass * (1 if problem.rho else 64)
                                     for mass in problem.measures],
                           matrix=None if problem.matrix is None else problem.matrix * factor),
                   factor, keeps_local_optimum=True)


def an_atom_split_in_two(problem: Problem) -> Optional[Changed]:
    def halved(mass: Array) -> Array:
        return np.r_[mass[0] / 2, mass[1:], mass[0] / 2]

    if problem.clouds is not None:
        return Changed(replace(problem, measures=list(map(halved, problem.measures)),
                               clouds=[np.r_[cloud, cloud[:1]] for cloud in problem.clouds]))
    if problem.matrix is None or problem.command == "distances" or problem.options.get("debias"):
        return None
    measures = [halved(mass) if k == 0 or problem.command == "barycenter" else mass
                for k, mass in enumerate(problem.measures)]
    return Changed(replace(problem, measures=measures, matrix=np.concatenate(
        [problem.matrix, problem.matrix[..., :1, :]], -2)))


def a_repeated_measure(problem: Problem) -> Optional[Changed]:
    if problem.command != "barycenter":
        return None
    *others, last = problem.weights
    numbers = list(range(len(problem.measures)))
    return Changed(with_measures(problem, numbers + numbers[-1:],
                                 np.array([*others, last / 2, last / 2])))


CHANGES = (order_of_measures, order_of_bins, a_shift, a_change_of_units, an_atom_split_in_two,
           a_repeated_measure)


def _bounds(result: Result) -> tuple[Any, Any]:
    if "distances" in result:
        return result["lower_bounds"], result["distances"]
    return result["cost_lower_bound"], result["cost"]


def _rounding(problem: Problem, cost: Any) -> Any:
    """What the last digits of the masses, the costs and the coordinates can do to a cost."""
    costs = problem.costs(0,
                          len(problem.measures) - 1) if problem.matrix is None else problem.matrix
    largest = np.abs(costs[np.isfinite(costs)]).max(initial=0)
    mass = max(each.sum() for each in problem.measures) if problem.rho else 1
    if not problem.is_grid and problem.matrix is None:
        reach = _largest_coordinate(problem)
        largest += reach * (np.sqrt(largest) + 1e-13 * reach if problem.metric == "sqeuclidean"
                            else 1)
    return 1e-9 * np.abs(cost) + mass * (MASS_ROUNDING * largest + cost_rounding(problem)
                                         + 1e-28 * (problem.rho or 0))


def check_change(problem: Problem, result: Result,
                 change: Callable[[Problem], Optional[Changed]]) -> None:
    changed = change(problem)
    if changed is None:
        return
    claim = change.__name__.replace("_", " ") + " does not matter"
    try:
        other = entries.solve(replace(changed.problem, entry="python", ranks=1))
    except Refused as refusal:
        return require(result["status"] != "converged", claim, refusal=refusal)
    lower, upper = _bounds(result)
    other_lower, other_upper = ((each - changed.offset) / changed.factor for each in _bounds(other))
    slack = _rounding(problem, upper)
    require(np.all(lower <= other_upper + slack) and np.all(other_lower <= upper + slack), claim,
            before=(lower, upper), after=(other_lower, other_upper))
    if not result["status"] == other["status"] == "converged":
        return
    if entries.is_free(problem):
        return require(not changed.keeps_local_optimum
                       or abs(upper - other_upper) <= 1e-5 * upper + slack,
                       claim, before=upper, after=other_upper)

    factor = changed.factor

    def same(reg: str) -> bool:
        return reg in result and abs(other[reg] / factor / result[reg] - 1) < 1e-6

    if same("divergence_reg"):
        before, after = result["sinkhorn_divergence"], other["sinkhorn_divergence"] / changed.factor
        require(np.all(np.abs(before - after) <= 4e-3 * np.abs(before) + slack
                       + 1e-13 * result["divergence_reg"]), claim, before=before, after=after)
    # The entropy counts a split atom twice, which changes an unbalanced mass.
    if "barycenter" in result and same("reg") and np.max(slack) < 1e-4 * result["reg"] and not (
            problem.rho and change is an_atom_split_in_two):
        error = np.abs(changed.undo(other["barycenter"]) - result["barycenter"]).sum()
        total = max(mass.sum() for mass in problem.measures) if problem.rho else 1
        require(error <= (2e-2 if problem.options.get("debias") else 1e-3) * max(
            total, result["barycenter"].sum()), claim, error=error)


def check_ranks(problem: Problem, result: Result) -> None:
    """One process agrees to the tolerance. Distances take no sums, and keep their bits."""
    claim = "the number of ranks does not matter"
    alone = entries.solve(replace(problem, entry="python", ranks=1))
    if "distances" in result:
        return require(np.array_equal(result["distances"], alone["distances"]), claim)
    slack = _rounding(problem, alone["cost"])
    require(result["cost_lower_bound"] <= alone["cost"] + slack
            and alone["cost_lower_bound"] <= result["cost"] + slack, claim)
    if result["status"] == alone["status"] == "converged" and "barycenter" in result:
        require(np.array_equal(result.get("support", 0), alone.get("support", 0)), claim)
        error = np.abs(result["barycenter"] - alone["barycenter"]).sum()
        require(error <= 1e-5 * max(alone["barycenter"].sum(), *map(np.sum, problem.measures))
                if problem.rho else error <= 1e-5, claim, error=error)


def check_series(problem: Problem) -> None:
    """A frame, and a channel of a colour, are each a barycenter."""
    two = with_measures(replace(problem, entry="python", ranks=1), [0, -1], np.ones(2))
    expected = entries.solve(two)["barycenter"]
    frames = entries.solve(replace(two, options=two.options | {"frames": 3}))["frames"]
    require(np.abs(frames[1] - expected).sum() <= 1e-4 * expected.sum(), "a frame is a barycenter")
    colours = replace(two, measures=[np.stack([mass] * 3, -1) for mass in two.measures],
                      options=two.options | {"colour": True})
    green = entries.solve(colours)["barycenter"][..., 1] * (1 if problem.rho else 3)
    require(np.abs(green - expected).sum() <= 1e-4 * expected.sum(), "a channel is a barycenter")
