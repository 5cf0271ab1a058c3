"""Entropic transport and barycenters. Histograms are columns, and images a stack."""
from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._costs import Costs
from .._errors import InputError
from .._tensors import doubles, needs_gradient, takes_tensors
from . import _installed
from ._arguments import Default, check_method, histogram, like, logged, request
from ._exact import dense_costs
from ._regularized import columns_of, log_of, mean_of, solve_balanced, stacked, targets_of
from .utils import cost_between

__all__ = ["barycenter", "barycenter_debiased", "convolutional_barycenter2d",
           "convolutional_barycenter2d_debiased", "empirical_sinkhorn_divergence", "sinkhorn",
           "sinkhorn2"]
__getattr__ = _installed.fallback(__name__)


def _solve(a: Any, b: Any, costs: Costs, reg: float, rounds: int, stopThr: float, verbose: bool,
           log: bool, warn: Any, plan: bool, warmstart: Any) -> tuple[Any, Any]:
    targets = histogram(b, costs.shape[1], "b", 2)
    several = targets.ndim > 1
    solved = [solve_balanced(a, target, costs, reg, rounds, stopThr, verbose, warn,
                             plan and not several, start)
              for target, start in targets_of(b, targets, warmstart)]
    value = (stacked([each.cost for each in solved]) if several
             else solved[0].plan if plan else solved[0].cost)
    return value, log_of(solved, several, solved[0].masses[0].sum()) if log else None


@takes_tensors
def sinkhorn(a: Any, b: Any, M: Any, reg: float, method: str = "sinkhorn",
             numItermax: int = Default(1000), stopThr: float = 1e-9, verbose: bool = False,
             log: bool = False, warn: bool = True, warmstart: Any = None, **kwargs: Any) -> Any:
    """The entropic plan from `a` to `b`; if `b` has several columns, each one's cost instead.

    `warmstart` is the pair of log-scalings of a nearby problem.
    """
    check_method(method, kwargs)
    value, found = _solve(a, b, dense_costs(M), reg, numItermax, stopThr, verbose, log, warn, True,
                          warmstart)
    return logged(like(value, M), found)


@takes_tensors
def sinkhorn2(a: Any, b: Any, M: Any, reg: float, method: str = "sinkhorn",
              numItermax: int = Default(1000), stopThr: float = 1e-9, verbose: bool = False,
              log: bool = False, warn: bool = Default(False),  # type: ignore[assignment]
              warmstart: Any = None, **kwargs: Any) -> Any:
    """The cost of the entropic plan, without its entropy, for `b` or for each of its columns."""
    check_method(method, kwargs)
    value, found = _solve(a, b, dense_costs(M), reg, numItermax, stopThr, verbose, log,
                          warn or isinstance(warn, Default), False, warmstart)
    return logged(like(value, M), found)


@takes_tensors
def empirical_sinkhorn_divergence(X_s: Any, X_t: Any, reg: float, a: Any = None, b: Any = None,
                                  metric: str = "sqeuclidean", numIterMax: int = Default(10000),
                                  stopThr: float = 1e-9, verbose: bool = False, log: bool = False,
                                  warn: bool = True, warmstart: Any = None, **kwargs: Any) -> Any:
    """`sinkhorn2` between two samples, less the mean of that from each to itself."""
    kwargs.pop("isLazy", None)  # A large matrix is never stored.
    kwargs.pop("batchSize", None)
    check_method(kwargs.pop("method", "sinkhorn"), kwargs)
    sides = {"a": (X_s, a, 0), "b": (X_t, b, 1)}
    found: dict[str, Any] = {}
    for name in ("ab", "a", "b"):
        (start, source, _), (end, target, place) = sides[name[0]], sides[name[-1]]
        found[f"sinkhorn_loss_{name}"], found[f"log_sinkhorn_{name}"] = _solve(
            source, target, cost_between(start, end, metric), reg, numIterMax, stopThr, verbose,
            log, warn, False, warmstart and (None, warmstart[place]))
    losses = [found[f"sinkhorn_loss_{name}"] for name in ("ab", "a", "b")]
    value = losses[0] - (losses[1] + losses[2]) / 2
    value = value.clamp(min=0) if needs_gradient(value) else max(value, 0.0)
    return logged(like(value, X_s), found if log else None)


@takes_tensors
def barycenter(A: Any, M: Any, reg: float, weights: Any = None, method: str = "sinkhorn",
               numItermax: int = Default(10000), stopThr: float = 1e-4, verbose: bool = False,
               log: bool = False, warn: bool = True, **kwargs: Any) -> Any:
    """The entropic barycenter of A's columns. `M[i, j]` moves their bin i to its bin j."""
    check_method(method, kwargs)
    return logged(*mean_of(*columns_of(A, M), weights, reg,
                           request(reg, numItermax, stopThr, verbose), A, log, warn))


@takes_tensors
def barycenter_debiased(A: Any, M: Any, reg: float, weights: Any = None, method: str = "sinkhorn",
                        numItermax: int = Default(10000), stopThr: float = 1e-4,
                        verbose: bool = False, log: bool = False, warn: bool = True,
                        **kwargs: Any) -> Any:
    """The barycenter of A's columns under the Sinkhorn divergence, which adds no blur."""
    check_method(method, kwargs)
    asked = request(reg, numItermax, stopThr, verbose)
    return logged(*mean_of(*columns_of(A, M, 1e-6), weights, reg, asked, A, log, warn, debias=True))


def _mean_image(A: Any, weights: Any, reg: float, asked: _core.Request, log: bool, warn: bool,
                debias: bool) -> Any:
    images = doubles(A, "A")
    if images.ndim != 3 or images.size == 0:
        raise InputError(f"A has shape {images.shape}, but must be (images, rows, columns)")
    shape = images.shape[1:]
    cost = _core.Cost.grid(shape, [1 / max(length - 1, 1) for length in shape], [], 0)
    rows = (A if needs_gradient(A) else images).reshape(len(images), -1)
    mean, found = mean_of(rows, cost, None, weights, reg, asked, A, log, warn, debias,
                          log_duals=log)
    duals = found.pop("duals") if log else ()
    if len(duals) == len(images):
        across, along = (np.exp(-np.subtract.outer(places, places) ** 2 / float(reg))
                         for places in (np.linspace(0, 1, length) for length in shape))
        with np.errstate(all="ignore"):
            found["V"] = np.exp(duals).reshape(images.shape)
            found["U"] = images / (across @ found["V"] @ along)
    return logged(mean.reshape(shape), found)


@takes_tensors
def convolutional_barycenter2d(A: Any, reg: float, weights: Any = None, method: str = "sinkhorn",
                               numItermax: int = Default(10000), stopThr: float = 1e-4,
                               verbose: bool = False, log: bool = False, warn: bool = True,
                               **kwargs: Any) -> Any:
    """The entropic barycenter of a stack of images, each of whose axes spans [0, 1]."""
    check_method(method, kwargs)
    asked = request(reg, numItermax, stopThr, verbose)
    return _mean_image(A, weights, reg, asked, log, warn, False)


@takes_tensors
def convolutional_barycenter2d_debiased(A: Any, reg: float, weights: Any = None,
                                        method: str = "sinkhorn", numItermax: int = Default(10000),
                                        stopThr: float = 1e-3, verbose: bool = False,
                                        log: bool = False, warn: bool = True, **kwargs: Any) -> Any:
    """The same under the Sinkhorn divergence, which adds no blur."""
    check_method(method, kwargs)
    asked = request(reg, numItermax, stopThr, verbose)
    return _mean_image(A, weights, reg, asked, log, warn, True)
