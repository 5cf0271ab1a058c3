"""What the regularized functions share."""
from __future__ import annotations

from typing import Any, Optional

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InputError
from ._arguments import doubles, histogram, like, warn_unless_converged

Log = dict[str, Any]


def logged(value: Any, log: Optional[Log]) -> Any:
    return value if log is None else (value, log)


def log_of(pairs: list[_core.Pair], scalings: list[tuple[Array, Array]], several: bool,
           total: float = 1) -> Log:
    """With several targets the scalings are columns, and the errors those of the slowest."""
    f, g = (np.stack(side, 1) if several else side[0] for side in zip(*scalings))
    f, g = (np.where(side > -1e200, side, -np.inf) for side in (f, g))
    slowest = max(pairs, key=lambda pair: pair.rounds)
    with np.errstate(over="ignore"):
        return {"err": [total * error for error in slowest.errors()], "niter": slowest.rounds,
                "u": np.exp(f), "v": np.exp(g), "log_u": f, "log_v": g, "logu": f, "logv": g}


def columns_of(A: Any, M: Any, slack: float = 0) -> tuple[Array, _core.Cost]:
    """The histograms as rows. `M` is made symmetric where it is so to within `slack`."""
    histograms = doubles(A, "A")
    if histograms.ndim != 2:
        raise InputError(f"A has shape {histograms.shape}, but needs one histogram a column")
    return histograms.T, _core.Cost.matrix(doubles(M, "M"), slack)


def mean_of(rows: Array, cost: _core.Cost, weights: Any, request: _core.Request, model: Any,
            log: bool, warn: bool, debias: bool = False, balanced: bool = True) -> tuple[Any, Any]:
    """A balanced barycenter has the weighted geometric mean of the histograms' totals."""
    shares = histogram(weights, len(rows), "weights")
    if not shares.min() > 0:
        if not (shares.min() == 0 < shares.max()):
            raise InputError("the weights must not be negative, NaN or all zero")
        rows, shares = rows[shares > 0], shares[shares > 0]
    mean, status, rounds, errors = _core.solve_stack(cost, rows, shares.tolist(), request, debias)
    warn_unless_converged(status, warn)
    if balanced:
        mean *= np.exp(shares.dot(np.log(rows.sum(1))) / shares.sum())
    return like(mean, model), {"err": errors, "niter": rounds} if log else None
