"""Calls of the installed POT's functions, in that version's meaning. An adapter that cannot give
POT's answer raises InputError, and the call goes to POT."""
from __future__ import annotations

import functools
import inspect
import sys
from typing import Any, Callable

import numpy as np

from .._arrays import is_sparse
from .._errors import InputError
from .._tensors import doubles, is_tensor, needs_gradient
from . import bregman, lp, solvers, unbalanced
from ._arguments import LEAST_TOL, RAISE, Default, histogram
from ._exact import light_bins
from ._installed import is_before


class Call(dict[str, Any]):
    """Every argument by name, and in `given` those that the caller gave."""

    given: dict[str, Any]


Adapter = Callable[[Call], Any]
# Fewer iterations than the first ask for one of POT's iterates, and from the second on they are
# only a safeguard. Between the two, a solve that converges in time is served.
_FEW_ITERATIONS, _MANY_ITERATIONS = 100, 999
_POT_PIVOTS = 100000
# Those of the versions that wbary knows. A later version's may mean anything.
ARGUMENTS = frozenset("""
    A M X_a X_b X_init a b batch_size c center_dual check_marginals grad lazy log max_iter method
    metric n_threads numItermax numThreads plan_init potentials_init processes random_state rank reg
    reg_m reg_type return_matrix scaling stopThr tau tol unbalanced unbalanced_type verbose
    warmstart warn weights""".split())
# POT's own code hands these the keywords of the solvers above them.
IGNORE_OTHER_KEYWORDS = ("sinkhorn_knopp", "sinkhorn_log", "sinkhorn_knopp_unbalanced")


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise InputError(otherwise)


def _type_of(value: Any) -> Any:
    if type(value) is np.ndarray:
        return value.dtype
    _require(is_tensor(value) and value.device.type == "cpu" and not is_sparse(value),
             "arrays that are neither NumPy's nor PyTorch's on the CPU")
    return value.dtype


def _require_reals(*values: Any) -> None:
    """Of one type. POT casts or refuses others, each function in its own way."""
    types = {_type_of(value) for value in values if type(value) is not list}
    if any(type(value) is list and value for value in values):
        _require(all(each == np.float64 for each in types), "lists beside other types than doubles")
    _require(len(types) == 1 and str(types.pop()).removeprefix("torch.") in ("float32", "float64"),
             "integers, or arrays of unlike types")


def _promote(call: Call, *names: str) -> None:
    """NumPy's arithmetic turns arrays of unlike types into doubles, and so does this."""
    given = [name for name in names if call.get(name) is not None]
    types = {call[name].dtype for name in given if type(call[name]) is np.ndarray}
    if np.dtype(np.float64) in types and all(each.kind in "iuf" for each in types):
        call.update((name, call[name].astype(np.float64, copy=False)) for name in given
                    if type(call[name]) is np.ndarray)
    _require_reals(*(call[name] for name in given))


def _limits(call: Call) -> dict[str, Any]:
    count, tol = call["numItermax"], call["stopThr"]
    _require(count >= _FEW_ITERATIONS, f"numItermax under {_FEW_ITERATIONS}")
    _require(tol >= LEAST_TOL, f"stopThr under {LEAST_TOL}")
    if count < _MANY_ITERATIONS:
        return {"numItermax": count, "stopThr": tol, "warn": RAISE}
    return {"numItermax": Default(count), "stopThr": tol, "warn": call.given.get("warn", True)}


def _exact(function: Any, call: Call) -> Any:
    a, b, M = call["a"], call["b"], call["M"]
    newest = not is_before(0, 9, 7)
    masses = [each for each in (a, b) if not (newest and each is None)]
    if is_sparse(M):
        _require(newest and is_tensor(M) == is_tensor(a), "a sparse M")
        _require(is_tensor(M) or M.tocsr().nnz == M.nnz, "repeated entries of a sparse M")
        _require_reals(*masses)
    elif type(a) is type(b) is type(M) is np.ndarray and a.size and b.size:
        _require(a.dtype.kind == "f", "masses that are integers")
    else:
        _require_reals(*masses, M)
    rows, columns = np.shape(M)
    _require(call["numItermax"] >= min(_POT_PIVOTS, 10 * rows * columns), "a low numItermax")
    _require(call.get("processes", 1) == 1, "processes")
    source, target = histogram(a, rows, "a"), histogram(b, columns, "b", 2)
    # Our plan has their masses, but not on the moves that POT's potentials would prove.
    if function is lp.emd or call["log"] or call["return_matrix"]:
        _require(not any(light_bins(each).any() for each in (source, target)),
                 "masses under 1e-15 of the total")
    if call.get("check_marginals", True):
        gap = source.sum() - target.sum(0)
        _require((abs(gap) if gap.ndim == 0 else np.abs(gap).max())
                 < (1.5e-6 if "check_marginals" in call else 1.5e-7), "unequal totals")
    threads = call.pop("numThreads", 1)
    del call["numItermax"]
    if threads != 1:
        call["numThreads"] = threads
    found = function(**call)
    if not (is_tensor(M) or is_tensor(a)):
        return found
    if function is lp.emd:
        if not call["log"]:
            return found.detach()
        found = found[0].detach(), _detached(found[1]) | {"cost": found[1]["cost"].item()}
    elif call["log"] or call["return_matrix"]:
        for each in found if np.ndim(b) > 1 else [found]:
            each[1] = _detached(each[1]) | {"cost": each[0]}
    return found


def _detached(log: dict[str, Any]) -> dict[str, Any]:
    """POT's own code takes an exact plan and its potentials for constants."""
    return {key: value.detach() if is_tensor(value) else value for key, value in log.items()}


def _sinkhorn(function: Any, method: str, call: Call) -> Any:
    method = call.get("method", method).lower()
    methods = ["sinkhorn", "sinkhorn_log", "sinkhorn_stabilized"]
    if function is bregman.sinkhorn and np.ndim(call["b"]) == 1:
        methods += ["greenkhorn", "sinkhorn_epsilon_scaling"]
    _require(method in methods, f"the method {method}")
    warmstart = call.get("warmstart")
    _require(method in methods[:2] or (not call["log"] and warmstart is None),
             f"a log or a warm start of {method}")
    _require(call["a"] is not None and call["b"] is not None, "None for the masses")
    _promote(call, "a", "b", "M")
    return function(call["a"], call["b"], call["M"], call["reg"], verbose=call["verbose"],
                    log=call["log"], warmstart=warmstart, **_limits(call))


@functools.cache
def _total_cost_has_masses() -> bool:
    """Some versions leave the masses out of its KL terms, which makes it 0 at the optimum."""
    solve = inspect.unwrap(sys.modules["ot"].unbalanced.sinkhorn_knopp_unbalanced)
    one = np.ones(1)
    return bool(solve(one, one, one[None], 1., 1., log=True)[1].get("total_cost", 0) > 1e-3)


def _unbalanced(call: Call) -> Any:
    _promote(call, "a", "b", "M")
    a, b, M = call["a"], call["b"], call["M"]
    _require(a is not None and b is not None, "None for the masses")
    _require(not is_before(0, 9, 5), "this version's entropy")
    # For several targets POT takes plain entropy, whatever it is asked for.
    reg_type = call["reg_type"] if np.ndim(b) == 1 else "entropy"
    if needs_gradient(a, b):
        _require(all(doubles(each, "masses").all() for each in (a, b)), "gradients at empty bins")
    return unbalanced.solve_unbalanced(
        a, b, M, call["reg"], call["reg_m"], reg_type, call.get("c"), call.get("warmstart"),
        verbose=call["verbose"], log=call["log"], with_masses=_total_cost_has_masses(),
        **_limits(call))


def _barycenter(function: Any, has_gradients: bool, call: Call) -> Any:
    _promote(call, "A", "weights", "M")
    stack, weights, M = call["A"], call["weights"], call.get("M")
    method = call.pop("method", "sinkhorn").lower()
    _require(method == "sinkhorn" or (method == "sinkhorn_log" and "reg_m" not in call),
             f"the method {method}")
    if call["log"] and method == "sinkhorn":
        _require("reg_m" not in call and (M is not None or weights is None or min(weights) > 0),
                 "a log with scalings")
    _require(has_gradients or not needs_gradient(stack, weights, M), "a gradient")
    if weights is not None:
        _require(abs(doubles(weights, "weights").sum() - 1) < 1e-6, "weights that do not sum to 1")
    if M is not None:
        costs = doubles(M, "M")
        _require(costs.shape == costs.T.shape
                 and np.abs(costs - costs.T).max() <= 1e-6 * np.abs(costs).max(), "an asymmetric M")
    if "reg_m" not in call:
        totals = doubles(stack, "A").sum(0 if M is not None else (1, 2))
        _require(np.ptp(totals) <= 1e-5 * totals.max(), "histograms of unlike totals")
    return function(**(call | _limits(call)))


@functools.cache
def _result_type() -> type:
    return type("OTResult", (solvers.Result, sys.modules["ot"].utils.OTResult), {})


def _solve_sample(call: Call) -> Any:
    """POT's own, on our solvers, serves every call whose matrix is small."""
    x, y = call["X_a"], call["X_b"]
    _require(call["lazy"] or len(x) * len(y) > solvers.LARGEST_MATRIX, "a small matrix")
    _require(call["metric"] in solvers.METRICS and call["unbalanced"] is None
             and call["grad"] != "last_step", "a metric or a model that needs the matrix")
    _require(call["lazy"] or not is_before(0, 9, 5), "this version's solve_sample")
    _require(call["reg"] or "emd2_lazy" in dir(sys.modules["ot"].lp) or not call["lazy"],
             "a lazy exact solve")
    _require((call["max_iter"] or np.inf) >= (_MANY_ITERATIONS if call["reg"] else _POT_PIVOTS),
             "a low max_iter")
    _require(call["tol"] is None or call["tol"] >= LEAST_TOL, f"tol under {LEAST_TOL}")
    _promote(call, "X_a", "X_b", "a", "b")
    call["max_iter"] = None
    found = solvers.solve_points(**call)
    found.__class__ = _result_type()
    return found


ADAPTERS: dict[str, Adapter] = {
    "lp.emd": functools.partial(_exact, lp.emd),
    "lp.emd2": functools.partial(_exact, lp.emd2),
    "bregman.sinkhorn": functools.partial(_sinkhorn, bregman.sinkhorn, "sinkhorn"),
    "bregman.sinkhorn2": functools.partial(_sinkhorn, bregman.sinkhorn2, "sinkhorn"),
    "bregman.sinkhorn_knopp": functools.partial(_sinkhorn, bregman.sinkhorn, "sinkhorn"),
    "bregman.sinkhorn_log": functools.partial(_sinkhorn, bregman.sinkhorn, "sinkhorn_log"),
    "unbalanced.sinkhorn_knopp_unbalanced": _unbalanced,
    "unbalanced.sinkhorn_stabilized_unbalanced": _unbalanced,
    "unbalanced.sinkhorn_unbalanced_translation_invariant": _unbalanced,
    "unbalanced.barycenter_unbalanced": functools.partial(_barycenter, unbalanced.solve_barycenter,
                                                          False),
    "bregman.barycenter_sinkhorn": functools.partial(_barycenter, bregman.barycenter, True),
    "solvers.solve_sample": _solve_sample,
    **{f"bregman.{name}": functools.partial(_barycenter, getattr(bregman, name),
                                            "debiased" not in name)
       for name in ("barycenter", "barycenter_debiased", "convolutional_barycenter2d",
                    "convolutional_barycenter2d_debiased")}}
