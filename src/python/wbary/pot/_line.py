"""Transport between points on a line, by sorting."""
from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InputError
from .._tensors import attach, doubles, needs_gradient, takes_tensors, tensors_among
from ._arguments import common_total, histogram, like, logged
from ._exact import plan_of, sparse_like


def _potentials(x: Array, y: Array, a: Array, b: Array, power: float) -> list[Array]:
    """Each side's are tight along the staircase of the sorted problem. That passes all its own
    bins, but only those of the other side that have mass, since no other can take any."""
    found = []
    for side in (0, 1):
        order = [np.argsort(each, kind="stable") for each in (x, y)]
        order[1 - side] = order[1 - side][(b, a)[side][order[1 - side]] > 0]
        sums = [np.cumsum(mass[each]) for mass, each in zip((a, b), order)]
        ends = [each[:-1] / each[-1] for each in sums]
        leaves_row = np.argsort(np.concatenate(ends), kind="stable") < len(ends[0])
        steps = leaves_row, ~leaves_row
        rows, columns = (each[np.concatenate([[0], np.cumsum(leaves)])]
                         for each, leaves in zip(order, steps))
        rises = np.diff(np.abs(x[rows] - y[columns]) ** power)
        potential = np.empty(len(order[side]))
        potential[order[side]] = np.concatenate([[0], np.cumsum(rises[steps[side]])])
        found.append(potential - potential.mean())
    return found


def _on_line(given: tuple[Any, Any, Any, Any], power: float,
             check: bool = True) -> tuple[Any, tuple[Any, Any, Array]]:
    """The cost and the moves, from both sides' points and then their masses."""
    if not power >= 1:
        raise InputError(f"p is {power}, but sorting is optimal only from 1 on; use emd")
    x, y = doubles(given[0], "the source's points"), doubles(given[1], "the target's points")
    a, b = histogram(given[2], max(len(x), 1), "a"), histogram(given[3], max(len(y), 1), "b")
    rows, columns, masses = _core.match_on_line(x, y, a, b)
    masses *= common_total(a, b, given[2:], check)
    steps = x.take(rows) - y.take(columns)
    gaps = np.abs(steps)

    def gradients(on_cost: Array) -> list[Any]:
        slopes = on_cost * masses * power * np.sign(steps) * gaps ** (power - 1)
        return [np.bincount(rows, slopes, len(x)), -np.bincount(columns, slopes, len(y)),
                *(on_cost * each for each in _potentials(x.ravel(), y.ravel(), a, b, power))]

    cost, = attach([float(masses.dot(gaps if power == 1 else gaps ** power))], given, gradients)
    return cost, (rows, columns, masses)


def _line_problem(given: tuple[Any, Any, Any, Any], metric: str, p: float, plan: bool, dense: bool,
                  check: bool = True) -> tuple[Any, Any]:
    powers = {"sqeuclidean": 2, "minkowski": p, "euclidean": 1, "cityblock": 1, "chebyshev": 1}
    if metric not in powers or (p != 1 and p != powers[metric]):
        raise InputError(f"metric is {metric!r} and p {p}: expected one of {', '.join(powers)}, of "
                         "which only minkowski takes p")
    value, (rows, columns, masses) = _on_line(given, powers[metric], check)
    shape = len(given[0]), len(given[1])
    masses = like(masses, given[0])
    tensors = tensors_among(given)
    moved = None
    if plan and dense:
        moved = np.zeros(shape, masses.dtype)
        moved[rows, columns] = masses
        moved = plan_of(moved, given[2], given[3], bool(tensors))
    elif plan:
        moved = plan_of(masses, given[2], given[3], False)
        moved = sparse_like(tensors[0] if tensors else None, rows, columns, moved, shape)
    return like(value, given[0]), moved


@takes_tensors
def emd_1d(x_a: Any, x_b: Any, a: Any = None, b: Any = None, metric: str = "sqeuclidean",
           p: float = 1.0, dense: bool = True, log: bool = False,
           check_marginals: bool = True) -> Any:
    """An optimal plan between points on a line, as a dense or a sparse matrix."""
    value, plan = _line_problem((x_a, x_b, a, b), metric, p, True, dense, check_marginals)
    return logged(plan, {"cost": value} if log else None)


@takes_tensors
def emd2_1d(x_a: Any, x_b: Any, a: Any = None, b: Any = None, metric: str = "sqeuclidean",
            p: float = 1.0, dense: bool = True, log: bool = False) -> Any:
    """The optimal cost between points on a line."""
    value, plan = _line_problem((x_a, x_b, a, b), metric, p, log, dense)
    return logged(value, {"G": plan} if log else None)


@takes_tensors
def wasserstein_1d(u_values: Any, v_values: Any, u_weights: Any = None, v_weights: Any = None,
                   p: float = 1, require_sort: bool = True) -> Any:
    """The p-th power of the Wasserstein distance on a line, along the arrays' first axis."""
    given = u_values, v_values, u_weights, v_weights
    x, y = doubles(u_values, "u_values"), doubles(v_values, "v_values")
    if not require_sort and ((x[1:] < x[:-1]).any() or (y[1:] < y[:-1]).any()):
        raise InputError("require_sort is False, but the values are not sorted")
    if x.ndim == y.ndim == 1:
        return like(_on_line(given, p)[0], u_values)
    if x.shape[1:] != y.shape[1:]:
        raise InputError(f"the values have shapes {x.shape} and {y.shape}, unlike beyond axis 0")
    a, b = (histogram(weights, len(values), "the weights", values.ndim)
            for weights, values in ((u_weights, x), (v_weights, y)))
    whole = [each if hasattr(each, "dtype") and len(each) else values
             for each, values in zip(given, (x, y, a, b))]
    costs = []
    for place in np.ndindex(x.shape[1:]):
        u, v, source, target = (each if each.ndim == 1 else each[(slice(None), *place)]
                                for each in whole)
        costs.append(_on_line((u, v, source, target), p)[0])
    stacked = sys.modules["torch"].stack(costs) if needs_gradient(*given) else np.array(costs)
    return like(stacked.reshape(x.shape[1:]), u_values)
