"""POT's one call for every pairwise model, on a matrix or on samples."""
from __future__ import annotations

import functools
from typing import Any, Callable, Optional

import numpy as np

from .. import _core
from .._arrays import is_sparse
from .._costs import METRICS, Costs, PointCosts
from .._errors import InputError
from .._tensors import as_tensors, attach, is_tensor, tensors_among
from . import _exact, _installed, lp
from ._arguments import (Default, common_total, histogram, like, penalties, request,
                         warn_unless_converged)
from ._regularized import log_of, solve_balanced
from ._result import LazyPlan, Result
from .unbalanced import solve_unbalanced
from .utils import dist

__all__ = ["METRICS", "Result", "solve", "solve_sample"]
__getattr__ = _installed.fallback(__name__)

# Samples with more pairs than this are solved without their matrix.
LARGEST_MATRIX = 1 << 22


class Unserved(InputError):
    """A model or a method that only POT has."""


def _or_pot(function: Callable[..., Result]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except Unserved as error:
            if (_installed.version() or (0,)) < (0, 9):
                raise InputError(f"{error}, and no POT that has it is installed") from None
        return _installed.lookup(__name__, function.__name__)(*args, **kwargs)
    return call


def _check_model(reg: Any, reg_type: Any, unbalanced: Any, unbalanced_type: str, method: Any,
                 grad: str) -> None:
    kinds = ("kl", "entropy") if unbalanced is None else ("kl",)
    if reg and not (isinstance(reg_type, str) and reg_type.lower() in kinds):
        raise Unserved(f"wbary has no reg_type {reg_type!r} for this model")
    if unbalanced is not None and unbalanced_type.lower() != "kl":
        raise Unserved(f"wbary has no unbalanced_type {unbalanced_type!r}")
    if unbalanced is not None and not reg and len(set(penalties(unbalanced))) > 1:
        raise Unserved("wbary needs a reg for two unlike penalties")
    if method not in (None, "sinkhorn", "sinkhorn_log"):
        raise Unserved(f"wbary has no method {method!r}")
    if grad not in ("autodiff", "envelope", "last_step", "detach"):
        raise InputError(f"grad is {grad!r}: expected autodiff, envelope, last_step or detach")


def _finisher(given: tuple[Any, ...], model: Any) -> Callable[[Any], Any]:
    tensors = tensors_among(given)
    if tensors:
        return lambda found: as_tensors(found, tensors, "solve")
    return lambda found: like(found, model)


def _detach(grad: str, *values: Any) -> list[Any]:
    return [each.detach() if grad == "detach" and is_tensor(each) else each for each in values]


def _regularized(costs: Costs, a: Any, b: Any, reg: float, relative: bool, rounds: int, tol: float,
                 verbose: bool, start: Any, finish: Callable[[Any], Any]) -> Result:
    with_plan = not isinstance(costs, PointCosts)
    found = solve_balanced(a, b, costs, reg, rounds, tol, verbose, True, with_plan, start)
    scaled, masses = found.scaled, found.masses
    value = reg * sum(
        mass[mass > 0].dot(scaling[mass > 0] - relative * np.log(mass[mass > 0]))
        for mass, scaling in zip(masses, (scaled.f, scaled.g)))
    value, = attach([value], (a, b, *costs.inputs),
                    lambda on_value: scaled.value_gradients(on_value, masses[1], relative))
    f, g = finish(found.f), finish(found.g)
    result = Result(finish(value), finish(found.cost), (f, g), found.pair.status)
    if isinstance(costs, PointCosts):
        result.hold(lazy=LazyPlan(costs.inputs[0], costs.inputs[1], f, g, costs.metric, reg))
        result.log = log_of([found], False) | {"u": f, "v": g, "lazy_plan": result.lazy_plan}
    else:
        result.hold(dense=finish(found.plan))
    return result


def _unbalanced_exactly(M: Any, a: Any, b: Any, penalty: float,
                        finish: Callable[[Any], Any]) -> Result:
    costs = _exact.dense_costs(M)
    source, target = histogram(a, costs.shape[0], "a"), histogram(b, costs.shape[1], "b")
    pair = _core.solve_pair(costs.core, source, target, request(None, Default(), reg_m=penalty),
                            True, None, None)
    warn_unless_converged(pair.status)
    plan = pair.take_plan()
    value, = attach([pair.cost], (a, b, *costs.inputs), lambda on_value: [
        *(-on_value * penalty * np.expm1(-each / penalty) for each in pair.potentials()),
        on_value * plan])
    result = Result(finish(value), finish(float(plan[plan > 0].dot(costs.values[plan > 0]))), None,
                    pair.status)
    return result.hold(dense=finish(plan.copy()))


@_or_pot
def solve(M: Any, a: Any = None, b: Any = None, reg: Optional[float] = None, c: Any = None,
          reg_type: Any = "KL", unbalanced: Any = None, unbalanced_type: str = "KL",
          method: Optional[str] = None, n_threads: Any = Default(1), max_iter: Optional[int] = None,
          plan_init: Any = None, potentials_init: Any = None, tol: Optional[float] = None,
          verbose: bool = False, grad: str = "autodiff") -> Result:
    """Transport under the costs `M`: exact, or with `reg` entropic, and with `unbalanced` under KL
    penalties of that weight. Other regularizers and penalties go to the installed POT."""
    _check_model(reg, reg_type, unbalanced, unbalanced_type, method, grad)
    M, a, b, c = _detach(grad, M, a, b, c)
    finish = _finisher((M, a, b, c, reg), M)
    rounds = Default() if max_iter is None else max_iter
    tol = 1e-9 if tol is None else tol
    if unbalanced is not None and reg:
        plan, log = solve_unbalanced(a, b, M, reg, unbalanced, "kl", c, potentials_init, rounds,
                                     tol, verbose, True)
        return Result(log["total_cost"], log["cost"], (log["logu"], log["logv"]),
                      log["status"]).hold(dense=plan)
    if unbalanced is not None and penalties(unbalanced)[0] < np.inf:
        return _unbalanced_exactly(M, a, b, penalties(unbalanced)[0], finish)
    if reg:
        return _regularized(_exact.dense_costs(M), a, b, reg, reg_type.lower() == "kl", rounds, tol,
                            verbose, potentials_init, finish)
    value, log = lp.emd2(a, b, M, numItermax=rounds, return_matrix=True, numThreads=n_threads,
                         potentials_init=potentials_init)
    result = Result(value, value, (log["u"], log["v"]), log["warning"] or "converged")
    return result.hold(sparse=log["G"]) if is_sparse(M) else result.hold(dense=log["G"])


def solve_points(X_a: Any, X_b: Any, a: Any, b: Any, metric: str, reg: Any, reg_type: Any,
                 max_iter: Optional[int], potentials_init: Any, tol: Optional[float], verbose: bool,
                 grad: str, method: Any = None, **unused: Any) -> Result:
    """A balanced `solve_sample` that forms no matrix."""
    _check_model(reg, reg_type, None, "kl", method, grad)
    X_a, X_b, a, b = _detach(grad, X_a, X_b, a, b)
    finish = _finisher((X_a, X_b, a, b, reg), X_a)
    costs = PointCosts(X_a, X_b, metric)
    rounds = Default() if max_iter is None else max_iter
    if reg:
        return _regularized(costs, a, b, reg, reg_type.lower() == "kl", rounds,
                            1e-9 if tol is None else tol, verbose, potentials_init, finish)
    source, target = histogram(a, costs.shape[0], "a"), histogram(b, costs.shape[1], "b")
    common_total(source, target, (a, b))
    found = _exact.solve_dense(source, target, costs, request(None, rounds),
                               _exact.guess_of(potentials_init, len(target)), True)
    warn_unless_converged(found.status)
    value = finish(found.value(a, b, (source, target), costs))
    found.centre(source, target)
    result = Result(value, value, (finish(found.u), finish(found.v)), found.status)
    plan = finish(found.sparse_matrix(value if is_tensor(value) else None, a, b))
    result.log = {"cost": value, "u": result.potential_a, "v": result.potential_b, "G": plan}
    return result.hold(sparse=plan)


@_or_pot
def solve_sample(X_a: Any, X_b: Any, a: Any = None, b: Any = None, metric: Any = "sqeuclidean",
                 reg: Optional[float] = None, c: Any = None, reg_type: Any = "KL",
                 unbalanced: Any = None, unbalanced_type: str = "KL", lazy: bool = False,
                 batch_size: Optional[int] = None, method: Optional[str] = None,
                 n_threads: Any = Default(1), max_iter: Optional[int] = None, plan_init: Any = None,
                 rank: int = 100, scaling: float = 0.95, potentials_init: Any = None,
                 X_init: Any = None, tol: Optional[float] = None, verbose: bool = False,
                 grad: str = "autodiff", random_state: Any = None) -> Result:
    """`solve` between the rows of two arrays. If they are large or `lazy` is set, a balanced
    problem under sqeuclidean, euclidean or cityblock forms no matrix until `plan` is read."""
    _check_model(reg, reg_type, unbalanced, unbalanced_type, method, grad)
    if unbalanced is None and metric in METRICS and (lazy or len(X_a) * len(X_b) > LARGEST_MATRIX):
        return solve_points(X_a, X_b, a, b, metric, reg, reg_type, max_iter, potentials_init, tol,
                            verbose, grad)
    return solve(dist(X_a, X_b, metric), a, b, reg, c, reg_type, unbalanced, unbalanced_type,
                 method, n_threads, max_iter, plan_init, potentials_init, tol, verbose, grad)
