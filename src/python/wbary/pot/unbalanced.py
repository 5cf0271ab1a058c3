"""Entropic transport whose marginals are KL penalties of weight `reg_m`."""
from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from ._arguments import (Default, check_method, like, penalty, problem, request,
                         warn_unless_converged)
from ._regularized import columns_of, log_of, logged, mean_of

__all__ = ["barycenter_unbalanced", "sinkhorn_unbalanced", "sinkhorn_unbalanced2"]


def _scalings(pair: _core.Pair, source: Array, plan: Array, power: float) -> tuple[Array, Array]:
    """At the optimum a row's scaling is its mass over its sum, to this power."""
    f, g = pair.scalings()
    sums = plan.sum(1)
    row = sums.argmax()
    shift = power * np.log(source[row] / sums[row]) - f[row] if sums[row] > 0 else 0
    return f + shift, g - shift


def _solve(a: Any, b: Any, M: Any, reg: float, reg_m: float, rounds: int, tol: float, verbose: bool,
           log: bool, costs: bool) -> Any:
    asked = request(reg, rounds, tol, verbose, penalty(reg_m))
    source, target, matrix, cost = problem(a, b, M, 2)
    costs = costs or target.ndim > 1
    pairs, values, scalings = [], [], []
    for column in target.reshape(len(target), -1).T:
        pairs.append(_core.solve_pair(cost, source, column, asked, True))
        warn_unless_converged(pairs[-1].status)
        plan = pairs[-1].take_plan()
        if log:
            scalings.append(_scalings(pairs[-1], source, plan, reg_m / reg))
        values.append(np.einsum("ij,ij", plan, np.where(plan > 0, matrix, 0)) if costs else plan)
    return logged(like(np.array(values) if costs else values[0], M),
                  log_of(pairs, scalings, costs) if log else None)


def sinkhorn_unbalanced(a: Any, b: Any, M: Any, reg: float, reg_m: float, method: str = "sinkhorn",
                        numItermax: int = Default(1000), stopThr: float = 1e-6,
                        verbose: bool = False, log: bool = False, **kwargs: Any) -> Any:
    """The plan from `a` to `b`; if `b` is a matrix, `sinkhorn_unbalanced2` instead."""
    check_method(method, kwargs)
    return _solve(a, b, M, reg, reg_m, numItermax, stopThr, verbose, log, False)


def sinkhorn_unbalanced2(a: Any, b: Any, M: Any, reg: float, reg_m: float, method: str = "sinkhorn",
                         numItermax: int = Default(1000), stopThr: float = 1e-6,
                         verbose: bool = False, log: bool = False, **kwargs: Any) -> Any:
    """An array of the plan's cost, without entropy or penalties, for each column of `b`."""
    check_method(method, kwargs)
    return _solve(a, b, M, reg, reg_m, numItermax, stopThr, verbose, log, True)


def barycenter_unbalanced(A: Any, M: Any, reg: float, reg_m: float, method: str = "sinkhorn",
                          weights: Any = None, numItermax: int = Default(1000),
                          stopThr: float = 1e-6, verbose: bool = False, log: bool = False,
                          **kwargs: Any) -> Any:
    """The barycenter of A's columns, whose totals may differ."""
    check_method(method, kwargs)
    asked = request(reg, numItermax, stopThr, verbose, penalty(reg_m))
    return logged(*mean_of(*columns_of(A, M), weights, asked, A, log, True, balanced=False))
