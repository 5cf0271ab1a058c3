"""Entropic transport whose marginals are KL penalties of weight `reg_m`."""
from __future__ import annotations

from typing import Any, Optional

import numpy as np

from .. import _core
from .._costs import MatrixCosts
from .._errors import InputError
from .._gradients import ScaledPlan
from .._tensors import attach, doubles, lift, namespace, needs_gradient, refusal, takes_tensors
from . import _installed
from ._arguments import (Default, check_method, histogram, like, logged, number, penalties, request,
                         warn_unless_converged)
from ._exact import dense_costs
from ._regularized import (SolvedPair, columns_of, log_of, mean_of, scalings_of, solve_balanced,
                           stacked, start_of, targets_of, with_gradients)

__all__ = ["barycenter_unbalanced", "sinkhorn_unbalanced", "sinkhorn_unbalanced2"]
__getattr__ = _installed.fallback(__name__)


def _solve_pair(a: Any, b: Any, costs: MatrixCosts, reg: float, rho: tuple[float, float],
                warmstart: Any, rounds: int, tol: float, verbose: bool, warn: Any) -> SolvedPair:
    if min(rho) == np.inf:
        return solve_balanced(a, b, costs, reg, rounds, tol, verbose, warn, True, warmstart)
    masses = histogram(a, costs.shape[0], "a"), histogram(b, costs.shape[1], "b")
    equal = rho[0] == rho[1]
    pair = _core.solve_pair(costs.core, *masses,
                            request(reg, rounds, tol, verbose, rho[0] if equal else None), True,
                            start_of(warmstart, masses[1], reg), None if equal else rho)
    warn_unless_converged(pair.status, warn)
    plan = pair.take_plan()
    # At the optimum a bin's scaling is its mass over its sum, to the power penalty / reg.
    scalings = scalings_of(pair)
    side = int(rho[1] < rho[0])
    sums = plan.sum(1 - side)
    heaviest = sums.argmax()
    shift = 0
    if sums[heaviest] > 0:
        wanted = rho[side] / reg * np.log(masses[side][heaviest] / sums[heaviest])
        shift = (1 - 2 * side) * (wanted - scalings[side][heaviest])
    scaled = ScaledPlan(costs, reg, scalings[0] + shift, scalings[1] - shift, tol,
                        (reg / rho[0], reg / rho[1]))
    a, b = (attach([values], [given], refusal("an unbalanced plan in masses that include 0"))[0]
            if needs_gradient(given) and not values.all() else given
            for given, values in zip((a, b), masses))
    return with_gradients(pair, scaled, masses, a, b, plan, 0)


def _objective(xp: Any, solved: SolvedPair, masses: tuple[Any, Any], rho: tuple[float, float],
               reference_mass: Any) -> Any:
    """The cost with its entropy follows from the scalings. Without a `reference_mass`, each KL term
    leaves out the difference of its two masses."""
    reg, plan = solved.scaled.reg, solved.plan
    whole = reference_mass is not None
    total = reg * (reference_mass - plan.sum()) if whole else 0
    for sums, scaling, mass, weight in zip((plan.sum(1), plan.sum(0)), (solved.f, solved.g), masses,
                                           rho):
        empty = sums == 0
        total = total + reg * (sums * xp.where(empty, 0, scaling)).sum()
        if weight < np.inf:
            ratios = xp.log(sums + empty) - xp.log(mass + empty)
            total = total + weight * (sums * ratios + whole * (mass - sums)).sum()
    return total


@takes_tensors
def solve_unbalanced(a: Any, b: Any, M: Any, reg: Any, reg_m: Any, reg_type: str, c: Any,
                     warmstart: Any, numItermax: int, stopThr: float, verbose: bool, log: bool,
                     warn: Any = True, cost: Optional[str] = None,
                     with_masses: bool = True) -> Any:
    """The plan; or for several targets, or if `cost` names one of the log's, that."""
    if not isinstance(reg_type, str) or reg_type.lower() not in ("kl", "entropy"):
        raise InputError(f"reg_type is {reg_type!r}: expected kl or entropy")
    reg, rho, given = number(reg, "reg"), penalties(reg_m), dense_costs(M)
    xp = namespace(a, b, c, *given.inputs)
    matrix = lift(xp, given.inputs[0], given.values)
    source = lift(xp, a, histogram(a, given.shape[0], "a"))
    targets = histogram(b, given.shape[1], "b", 2)
    solved, figures = [], []
    for column, start in targets_of(b, targets, warmstart):
        target = lift(xp, column, histogram(column, given.shape[1], "b"))
        costs, reference_mass = given, given.values.size
        if reg_type.lower() == "kl":
            # Entropy relative to a reference is plain entropy under the costs M - reg log c.
            rows, columns = (each + (each == 0) for each in (source, target))
            reference: Any = None if c is None else lift(xp, c, doubles(c, "c"))
            if c is not None and (reference.shape != given.shape or not (reference >= 0).all()):
                raise InputError(f"c must be a matrix of shape {given.shape}, and not negative")
            reference_mass = source.sum() * target.sum() if c is None else reference.sum()
            with np.errstate(divide="ignore"):
                costs = MatrixCosts(matrix - reg * (
                    xp.log(rows)[:, None] + xp.log(columns) if c is None else xp.log(reference)))
        solved.append(_solve_pair(source, target, costs, reg, rho, start, numItermax, stopThr,
                                  verbose, warn))
        plan = solved[-1].plan
        if log or cost or targets.ndim > 1:
            linear = total = (plan * xp.where(matrix < np.inf, matrix, 0)).sum()
            if log or cost == "total_cost":
                total = _objective(xp, solved[-1], (source, target), rho,
                                   reference_mass if with_masses else None)
            figures.append({"cost": linear, "total_cost": total})
    found = log_of(solved, targets.ndim > 1) | {"status": solved[0].pair.status} if log else None
    if targets.ndim > 1:
        return logged(like(stacked([each[cost or "cost"] for each in figures]), M), found)
    return logged(like(figures[0][cost] if cost else plan, M), found and found | figures[0])


class _LeftOut(str):
    """A default that can be told from the same word when it is given."""


def _reg_type(reg_type: str, c: Any, b: Any) -> str:
    """For several targets POT takes plain entropy, and so does wbary unless told otherwise."""
    is_plain = isinstance(reg_type, _LeftOut) and c is None and getattr(b, "ndim", 1) > 1
    return "entropy" if is_plain else reg_type


def sinkhorn_unbalanced(a: Any, b: Any, M: Any, reg: float, reg_m: Any, method: str = "sinkhorn",
                        reg_type: str = _LeftOut("kl"), c: Any = None, warmstart: Any = None,
                        numItermax: int = Default(1000), stopThr: float = 1e-6,
                        verbose: bool = False, log: bool = False, **kwargs: Any) -> Any:
    """The plan from `a` to `b`; if `b` is a matrix, `sinkhorn_unbalanced2` instead.

    `reg_m` may be a pair, of which an infinite part fixes that marginal. With `reg_type="kl"` the
    entropy is relative to `c`, which is by default the product of the masses.
    """
    check_method(method, kwargs)
    return solve_unbalanced(a, b, M, reg, reg_m, _reg_type(reg_type, c, b), c, warmstart,
                            numItermax, stopThr, verbose, log)


def sinkhorn_unbalanced2(a: Any, b: Any, M: Any, reg: float, reg_m: Any, method: str = "sinkhorn",
                         reg_type: str = _LeftOut("kl"), c: Any = None, warmstart: Any = None,
                         returnCost: str = "linear", numItermax: int = Default(1000),
                         stopThr: float = 1e-6, verbose: bool = False, log: bool = False,
                         **kwargs: Any) -> Any:
    """The plan's cost, for each column if `b` is a matrix; with `returnCost="total"`, the whole
    objective."""
    check_method(method, kwargs)
    if returnCost not in ("linear", "total"):
        raise InputError(f"returnCost is {returnCost!r}: expected linear or total")
    return solve_unbalanced(a, b, M, reg, reg_m, _reg_type(reg_type, c, b), c, warmstart,
                            numItermax, stopThr, verbose, log,
                            cost="total_cost" if returnCost == "total" else "cost")


@takes_tensors
def solve_barycenter(A: Any, M: Any, reg: float, reg_m: Any, weights: Any, numItermax: int,
                     stopThr: float, verbose: bool, log: bool, warn: Any = True) -> Any:
    if np.ndim(reg_m) != 0 or not np.isfinite(number(reg_m, "reg_m")):
        raise InputError(f"reg_m is {reg_m!r}, but must be one finite number")
    asked = request(reg, numItermax, stopThr, verbose, float(reg_m))
    return logged(*mean_of(*columns_of(A, M), weights, reg, asked, A, log, warn, balanced=False))


def barycenter_unbalanced(A: Any, M: Any, reg: float, reg_m: float, method: str = "sinkhorn",
                          weights: Any = None, numItermax: int = Default(1000),
                          stopThr: float = 1e-6, verbose: bool = False, log: bool = False,
                          **kwargs: Any) -> Any:
    """The barycenter of A's columns, whose totals may differ."""
    check_method(method, kwargs)
    return solve_barycenter(A, M, reg, reg_m, weights, numItermax, stopThr, verbose, log)
