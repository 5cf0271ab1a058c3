"""Transport without regularization."""
from __future__ import annotations

from typing import Any, Optional, Union

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InputError
from .._settings import default_threads
from ._arguments import (Default, common_total, doubles, histogram, like, problem, request,
                         warn_unless_converged)
from ._regularized import Log, logged

__all__ = ["emd", "emd2", "emd2_1d", "emd_1d", "free_support_barycenter", "wasserstein_1d"]

Threads = Union[int, str]
# POT's result codes.
_OPTIMAL, _STOPPED = 1, 3


def _threads(count: Threads) -> int:
    if isinstance(count, Default) or count in ("max", -1):
        return 0
    if isinstance(count, str) or count < 1:
        raise InputError(f'the number of threads is {count!r}, but must be "max" or at least 1')
    return count


def _exact(a: Array, b: Array, cost: _core.Cost, asked: _core.Request, plan: bool, log: bool,
           center: bool) -> tuple[float, Any, Optional[Log]]:
    total = common_total(a, b)
    pair = _core.solve_pair(cost, a, b, asked, plan)
    status = pair.status
    warn_unless_converged(status)
    moved = pair.take_plan() if plan else None
    if moved is not None and abs(total - 1) > 1e-15:
        moved *= total
    if not log:
        return total * pair.cost, moved, None
    u, v = pair.potentials()
    shift = (b.dot(v) - a.dot(u)) / (2 * total) if center else 0
    done = status == "converged"
    return total * pair.cost, moved, {
        "u": u + shift, "v": v - shift, "result_code": _OPTIMAL if done else _STOPPED,
        "warning": None if done else "numItermax was reached before the optimum"}


def emd(a: Any, b: Any, M: Any, numItermax: int = Default(100000), log: bool = False,
        center_dual: bool = True, numThreads: Threads = Default(1)) -> Any:
    """An optimal plan from `a` to `b`. An empty list means equal masses."""
    source, target, _, cost = problem(a, b, M)
    value, plan, found = _exact(source, target, cost,
                                request(None, numItermax, threads=_threads(numThreads)), True, log,
                                center_dual)
    return logged(like(plan, a if len(a) else M), found and found | {"cost": value})


def emd2(a: Any, b: Any, M: Any, processes: int = 1, numItermax: int = Default(100000),
         log: bool = False, return_matrix: bool = False, center_dual: bool = True,
         numThreads: Threads = Default(1)) -> Any:
    """The optimal cost from `a` to `b`, or a list with one for each column of `b`."""
    if type(numThreads) is Default and (type(numItermax) is Default or numItermax >= 1000):
        quick = None if log or return_matrix else _core.exact_cost(a, b, M)
        if quick is not None:
            return quick
    return _emd2(a, b, M, request(None, numItermax, threads=_threads(
        processes if processes > 1 else numThreads)), log, return_matrix, center_dual)


def _emd2(a: Any, b: Any, M: Any, asked: _core.Request, log: bool, return_matrix: bool,
          center_dual: bool) -> Any:
    source, target, _, cost = problem(a, b, M, 2)
    model = a if len(a) else M

    def solve(column: Array) -> Any:
        value, plan, found = _exact(source, column, cost, asked, return_matrix,
                                    log or return_matrix, center_dual)
        if found is None:
            return like(value, model)
        return [like(value, model), found | ({"G": like(plan, model)} if return_matrix else {})]

    return solve(target) if target.ndim == 1 else [solve(column) for column in target.T]


def _on_line(x: Array, y: Array, a: Any, b: Any, power: float) -> tuple[float, Any]:
    if not power >= 1:
        raise InputError(f"p is {power}, but sorting is optimal only from 1 on; use emd")
    source, target = histogram(a, max(len(x), 1), "a"), histogram(b, max(len(y), 1), "b")
    rows, columns, masses = _core.match_on_line(x, y, source, target)
    masses *= common_total(source, target)
    gaps = np.abs(x.take(rows) - y.take(columns))
    return float(masses.dot(gaps if power == 1 else gaps ** power)), (masses, (rows, columns))


def _line_problem(x_a: Any, x_b: Any, a: Any, b: Any, metric: str, p: float, plan: bool,
                  dense: bool) -> tuple[Any, Any]:
    powers = {"sqeuclidean": 2, "minkowski": p, "euclidean": 1, "cityblock": 1, "chebyshev": 1}
    if metric not in powers or (p != 1 and p != powers[metric]):
        raise InputError(f"metric is {metric!r} and p {p}: expected one of {', '.join(powers)}, of "
                         "which only minkowski takes p")
    x, y = doubles(x_a, "x_a"), doubles(x_b, "x_b")
    value, (masses, places) = _on_line(x, y, a, b, powers[metric])
    moved = None
    if plan and dense:
        moved = np.zeros((len(x), len(y)), like(masses, x_a).dtype)
        moved[places] = masses
    elif plan:
        from scipy.sparse import coo_matrix
        moved = coo_matrix((like(masses, x_a), places), (len(x), len(y)))
    return like(value, x_a), moved


def emd_1d(x_a: Any, x_b: Any, a: Any = None, b: Any = None, metric: str = "sqeuclidean",
           p: float = 1.0, dense: bool = True, log: bool = False) -> Any:
    """An optimal plan between points on a line, as an array or a SciPy matrix."""
    value, plan = _line_problem(x_a, x_b, a, b, metric, p, True, dense)
    return logged(plan, {"cost": value} if log else None)


def emd2_1d(x_a: Any, x_b: Any, a: Any = None, b: Any = None, metric: str = "sqeuclidean",
            p: float = 1.0, dense: bool = True, log: bool = False) -> Any:
    """The optimal cost between points on a line."""
    value, plan = _line_problem(x_a, x_b, a, b, metric, p, log, dense)
    return logged(value, {"G": plan} if log else None)


def wasserstein_1d(u_values: Any, v_values: Any, u_weights: Any = None, v_weights: Any = None,
                   p: float = 1, require_sort: bool = True) -> Any:
    """The p-th power of the Wasserstein distance on a line, along the arrays' first axis."""
    x, y = doubles(u_values, "u_values"), doubles(v_values, "v_values")
    if not require_sort and ((x[1:] < x[:-1]).any() or (y[1:] < y[:-1]).any()):
        raise InputError("require_sort is False, but the values are not sorted")
    if x.ndim == y.ndim == 1:
        return like(_on_line(x, y, u_weights, v_weights, p)[0], u_values)
    if x.shape[1:] != y.shape[1:]:
        raise InputError(f"the values have shapes {x.shape} and {y.shape}, unlike beyond axis 0")
    a, b = (histogram(weights, len(values), "the weights", values.ndim)
            for weights, values in ((u_weights, x), (v_weights, y)))
    costs = np.empty(x.shape[1:])
    for place in np.ndindex(costs.shape):
        column: Any = (slice(None), *place)
        u, v, source, target = (each if each.ndim == 1 else each[column] for each in (x, y, a, b))
        costs[place] = _on_line(u, v, source, target, p)[0]
    return like(costs, u_values)


def free_support_barycenter(measures_locations: Any, measures_weights: Any, X_init: Any,
                            b: Any = None, weights: Any = None, numItermax: int = 100,
                            stopThr: float = 1e-7, verbose: bool = False,
                            log: Optional[bool] = None, numThreads: Threads = Default(1)) -> Any:
    """Moves the points `X_init`, of masses `b`, to their mean destinations until they rest."""
    clouds = [doubles(cloud, "measures_locations") for cloud in measures_locations]
    points = doubles(X_init, "X_init")
    if not clouds or len(measures_weights) != len(clouds) or points.ndim != 2:
        raise InputError("each of the clouds needs its masses, and X_init one row a point")
    masses = [histogram(each, len(cloud), "measures_weights")
              for each, cloud in zip(measures_weights, clouds)]
    own, shares = histogram(b, len(points), "b"), histogram(weights, len(clouds), "weights")
    if not (own.min() > 0 and shares.min() >= 0 and shares.max() > 0):
        raise InputError("b must be positive, and the weights neither negative nor all zero")
    for each in masses:
        common_total(own, each)
    steps: list[float] = []
    status = "max_rounds"
    if numItermax > 0:
        # The solver looks one step beyond its last round.
        asked = _core.Request(None, None, max(stopThr, 1e-300), int(min(numItermax, 1e18)) - 1,
                              _threads(numThreads) or default_threads(), None)
        kept = [(cloud, mass) for cloud, mass, share in zip(clouds, masses, shares) if share > 0]
        moved, status, _, steps = _core.solve_clouds([(points, own), *kept],
                                                     shares[shares > 0].tolist(), asked)
        points = moved.reshape(points.shape)
    for count, step in enumerate(steps if verbose else [], 1):
        print(f"{count:6d}  squared step {step:.2e}")
    warn_unless_converged(status)
    return logged(like(points, X_init), {"displacement_square_norms": steps} if log else None)
