"""Transport without regularization."""
from __future__ import annotations

from typing import Any, Optional, Union

from .. import _core
from .._arrays import is_sparse
from .._costs import MatrixCosts
from .._errors import InputError
from .._settings import default_threads
from .._tensors import doubles, needs_gradient, takes_tensors, tensors_among
from . import _exact, _installed
from ._arguments import (Default, Log, common_total, histogram, like, logged, request,
                         warn_unless_converged)
from ._line import emd2_1d, emd_1d, wasserstein_1d

__all__ = ["emd", "emd2", "emd2_1d", "emd_1d", "free_support_barycenter", "wasserstein_1d"]
__getattr__ = _installed.fallback(__name__)

Threads = Union[int, str, None]
# POT's result codes.
_OPTIMAL, _STOPPED = 1, 3


def _threads(count: Threads) -> int:
    if count is None or isinstance(count, Default) or count in ("max", -1):
        return 0
    if isinstance(count, str) or count < 1:
        raise InputError(f'the number of threads is {count!r}, but must be "max" or at least 1')
    return count


def _solve(a: Any, b: Any, M: Any, rounds: int, threads: Threads, plan: bool, log: bool,
           center: bool, check: bool, potentials: Any) -> tuple[Any, Any, Optional[Log]]:
    """The cost, the plan and the log."""
    costs: Any = _exact.Arcs(M) if is_sparse(M) else doubles(M, "M")
    if len(costs.shape) != 2 or 0 in costs.shape:
        raise InputError(f"M has shape {costs.shape}, but must be a matrix")
    source, target = histogram(a, costs.shape[0], "a"), histogram(b, costs.shape[1], "b")
    total = common_total(source, target, (a, b), check)
    if target.sum() > 0 and (not check or abs(target.sum() - total) > 1e-5 * total):
        target = target * (total / target.sum())
    guess = _exact.guess_of(potentials, len(target))
    keep = plan or needs_gradient(M)
    found = None
    if isinstance(costs, _exact.Arcs):
        found = _exact.solve_sparse(source, target, costs, guess)
    elif type(threads) is Default and (type(rounds) is Default or rounds >= 1000):
        found = _exact.solve_in_place(source, target, costs, guess)
    if found is None:
        found = _exact.solve_dense(source, target, MatrixCosts(M, costs),
                                   request(None, rounds, threads=_threads(threads)), guess, keep)
    warn_unless_converged(found.status)
    model = a if a is not None and len(a) else M
    tensors = tensors_among((a, b, M))
    moved = None
    if plan and isinstance(costs, _exact.Arcs):
        moved = like(found.sparse_matrix(tensors[0] if tensors else M, a, b), model)
    elif plan:
        moved = found.matrix().copy() if needs_gradient(M) else found.matrix()
        moved = _exact.plan_of(like(moved, model), a, b, bool(tensors))
    value = found.value(a, b, (source, target), costs if isinstance(costs, _exact.Arcs) else M)
    if not log:
        return like(value, model), moved, None
    if center:
        found.centre(source, target)
    done = found.status == "converged"
    return like(value, model), moved, {
        "cost": value, "u": like(found.u, model), "v": like(found.v, model),
        "result_code": _OPTIMAL if done else _STOPPED,
        "warning": None if done else "numItermax was reached before the optimum"}


@takes_tensors
def emd(a: Any, b: Any, M: Any, numItermax: int = Default(100000), log: bool = False,
        center_dual: bool = True, numThreads: Threads = Default(1), check_marginals: bool = True,
        potentials_init: Any = None) -> Any:
    """An optimal plan from `a` to `b`. None or an empty list means equal masses.

    A sparse `M` forbids the moves that it lacks, and gives a sparse plan. Without
    `check_marginals`, `b` is scaled to the total of `a`.
    """
    return logged(*_solve(a, b, M, numItermax, numThreads, True, log, center_dual, check_marginals,
                          potentials_init)[1:])


def emd2(a: Any, b: Any, M: Any, processes: Optional[int] = 1, numItermax: int = Default(100000),
         log: bool = False, return_matrix: bool = False, center_dual: bool = True,
         numThreads: Threads = Default(1), check_marginals: bool = True,
         potentials_init: Any = None) -> Any:
    """The optimal cost from `a` to `b`, or a list with one for each column of `b`."""
    if type(numThreads) is Default and (type(numItermax) is Default or numItermax >= 1000):
        plain = not (log or return_matrix) and potentials_init is None
        quick = _core.exact_cost(a, b, M) if plain else None
        if quick is not None:
            return quick
    return _emd2(a, b, M, numItermax, processes if (processes or 1) > 1 else numThreads,
                 return_matrix, log or return_matrix, center_dual, check_marginals, potentials_init)


@takes_tensors
def _emd2(a: Any, b: Any, M: Any, *settings: Any) -> Any:
    def solve(column: Any) -> Any:
        value, plan, found = _solve(a, column, M, *settings)
        return value if found is None else [value, found | ({} if plan is None else {"G": plan})]

    targets = None if b is None else doubles(b, "b")
    if targets is None or targets.ndim != 2:
        return solve(b)
    return [solve(column) for column in (b if hasattr(b, "dtype") else targets).T]


@takes_tensors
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
    for each, given in zip(masses, measures_weights):
        common_total(own, each, (b, given))
    steps: list[float] = []
    status = "max_rounds"
    if numItermax > 0:
        # The solver looks one step beyond its last round.
        asked = _core.Request(None, None, max(stopThr, 1e-300), int(min(numItermax, 1e18)) - 1,
                              _threads(numThreads) or default_threads(), None)
        kept = [(cloud, mass) for cloud, mass, share in zip(clouds, masses, shares) if share > 0]
        moved, status, _, steps, _ = _core.solve_clouds([(points, own), *kept],
                                                        shares[shares > 0].tolist(), asked)
        points = moved.reshape(points.shape)
    for count, step in enumerate(steps if verbose else [], 1):
        print(f"{count:6d}  squared step {step:.2e}")
    warn_unless_converged(status)
    return logged(like(points, X_init), {"displacement_square_norms": steps} if log else None)
