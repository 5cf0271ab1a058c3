"""What the regularized functions share."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Optional, Sequence

import numpy as np

from .. import _core
from .._arrays import Array
from .._costs import Costs, MatrixCosts
from .._errors import InputError
from .._gradients import ScaledPlan, SolvedBarycenter
from .._tensors import attach, doubles, lift, namespace, needs_gradient, refusal
from ._arguments import (Log, common_total, histogram, like, number, request,
                         warn_unless_converged)
from ._exact import dense_costs


def scalings_of(pair: _core.Pair) -> tuple[Array, Array]:
    f, g = pair.scalings()
    return np.where(f > -1e200, f, -np.inf), np.where(g > -1e200, g, -np.inf)


def start_of(warmstart: Any, target: Array, reg: float) -> Optional[Array]:
    """The target's potentials, from a pair of log-scalings. None if those have overflowed."""
    if warmstart is None:
        return None
    scalings = doubles(warmstart[1], "warmstart")
    if scalings.shape != target.shape:
        raise InputError(f"warmstart has shape {scalings.shape} for a target of {target.shape}")
    start = reg * np.where(target > 0, scalings, 0)
    return start if np.abs(start).max() < 1e100 else None


def targets_of(b: Any, values: Array, warmstart: Any) -> list[tuple[Any, Any]]:
    """Each column of `b` with its warm start, which is given as two matrices or as a list."""
    if values.ndim == 1:
        return [(b, warmstart)]
    starts = [None] * values.shape[1] if warmstart is None else warmstart
    if warmstart is not None and getattr(warmstart[-1], "ndim", 0) == 2:
        starts = [(None, column) for column in doubles(warmstart[1], "warmstart").T]
    if len(starts) != values.shape[1]:
        raise InputError(f"warmstart must hold a start for each of the {values.shape[1]} targets")
    return list(zip(b.T if hasattr(b, "dtype") else values.T, starts))


@dataclass
class SolvedPair:
    """The last four have gradients, if any input needs them."""

    pair: _core.Pair
    scaled: ScaledPlan
    masses: tuple[Array, Array]
    plan: Any
    cost: Any
    f: Any
    g: Any


def with_gradients(pair: _core.Pair, scaled: ScaledPlan, masses: tuple[Array, Array], a: Any,
                   b: Any, plan: Optional[Array], cost: float) -> SolvedPair:
    results = [np.zeros(0) if plan is None else plan, cost, scaled.f, scaled.g]
    inputs = (a, b, *scaled.costs.inputs)
    if needs_gradient(*inputs):
        results[2:] = scaled.f.copy(), scaled.g.copy()
    return SolvedPair(pair, scaled, masses, *attach(results, inputs, scaled.gradients))


def solve_balanced(a: Any, b: Any, costs: Costs, reg: Any, rounds: int, stopThr: float,
                   verbose: bool, warn: Any, plan: bool, warmstart: Any) -> SolvedPair:
    source, target = histogram(a, costs.shape[0], "a"), histogram(b, costs.shape[1], "b")
    reg = number(reg, "reg")
    total = common_total(source, target, (a, b))
    tol = stopThr / total if total > 0 else stopThr
    pair = _core.solve_pair(costs.core, source, target, request(reg, rounds, tol, verbose), plan,
                            start_of(warmstart, target, reg), None)
    warn_unless_converged(pair.status, warn)
    moved = pair.take_plan() if plan else None
    if moved is not None and abs(total - 1) > 1e-15:
        moved *= total
    # Only the scalings' sums are settled, and either alone can overflow, so they share the range.
    f, g = scalings_of(pair)
    shift = (g.max() - f.max()) / 2
    return with_gradients(pair, ScaledPlan(costs, reg, f + (shift + np.log(total)), g - shift, tol),
                          (source, target), a, b, moved, total * pair.cost_before_repair)


def stacked(values: Sequence[Any], axis: int = 0) -> Any:
    return namespace(*values).stack(values, axis)


def log_of(solved: list[SolvedPair], several: bool, total: float = 1) -> Log:
    """With several targets the scalings are columns, and the errors those of the slowest."""
    f, g = (stacked(side, 1) if several else side[0]
            for side in ([each.f for each in solved], [each.g for each in solved]))
    slowest = max((each.pair for each in solved), key=lambda pair: pair.rounds)
    xp = namespace(f)
    with np.errstate(over="ignore"):
        return {"err": [total * error for error in slowest.errors()], "niter": slowest.rounds,
                "u": xp.exp(f), "v": xp.exp(g), "log_u": f, "log_v": g, "logu": f, "logv": g}


def columns_of(A: Any, M: Any, slack: float = 0) -> tuple[Any, _core.Cost, MatrixCosts]:
    """The histograms as rows. `M` is made symmetric where it is so to within `slack`."""
    histograms = doubles(A, "A")
    if histograms.ndim != 2:
        raise InputError(f"A has shape {histograms.shape}, but needs one histogram a column")
    costs = dense_costs(M, slack)
    return A.T if needs_gradient(A) else histograms.T, costs.core, costs


def mean_of(given: Any, core: _core.Cost, costs: Optional[Costs], weights: Any, reg: Any,
            asked: _core.Request, model: Any, log: bool, warn: Any, debias: bool = False,
            balanced: bool = True, log_duals: bool = False) -> tuple[Any, Any]:
    """A balanced barycenter has the weighted geometric mean of the histograms' totals. The log's
    duals are those of the histograms that have weight."""
    rows = doubles(given, "A")
    shares = histogram(weights, len(rows), "weights")
    if not (shares.min() >= 0 and shares.max() > 0):
        raise InputError("the weights must not be negative, NaN or all zero")
    used = shares > 0
    inputs = (given, weights, *(costs.inputs if costs else ()))
    xp = namespace(*inputs)
    mean: Any
    mean, status, rounds, errors, duals = _core.solve_stack(
        core, rows if used.all() else rows[used], shares[used].tolist(), asked, debias,
        xp is not np or log_duals)
    warn_unless_converged(status, warn)
    if xp is not np:
        solved = SolvedBarycenter(core, number(reg, "reg"), max(errors[-1], 1e-12), rows, shares,
                                  mean, np.array(duals), costs)
        rule: Any = solved.gradients
        if debias or not balanced:
            rule = refusal("a debiased or an unbalanced barycenter")
        mean, = attach([mean.copy()], inputs, rule)
    if balanced:
        totals, parts = lift(xp, given, rows).sum(1), lift(xp, weights, shares)
        mean = mean * xp.exp((parts * xp.log(totals + (totals == 0))).sum() / parts.sum())
    found = {"err": errors, "niter": rounds} | ({"duals": np.array(duals)} if log_duals else {})
    return like(mean, model), found if log else None
