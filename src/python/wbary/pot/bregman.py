"""Entropic transport and barycenters. Histograms are columns, and images a stack."""
from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InputError
from ._arguments import (Default, check_method, common_total, doubles, histogram, like, problem,
                         request, warn_unless_converged)
from ._regularized import columns_of, log_of, logged, mean_of
from .utils import cost_between

__all__ = ["barycenter", "barycenter_debiased", "convolutional_barycenter2d",
           "convolutional_barycenter2d_debiased", "empirical_sinkhorn_divergence", "sinkhorn",
           "sinkhorn2"]


def _scalings(pair: _core.Pair, total: float) -> tuple[Array, Array]:
    """Only their sums are settled, and either alone can overflow, so they share the range."""
    f, g = pair.scalings()
    shift = (g.max() - f.max()) / 2
    return f + shift + np.log(total), g - shift


def _solve(a: Array, b: Array, cost: _core.Cost, reg: float, rounds: int, stopThr: float,
           verbose: bool, log: bool, warn: bool, plan: bool) -> tuple[Any, Any]:
    targets = [b] if b.ndim == 1 else list(b.T)
    for target in targets:
        total = common_total(a, target)
    asked = request(reg, rounds, stopThr / total if total > 0 else stopThr, verbose)
    pairs = [_core.solve_pair(cost, a, target, asked, plan and b.ndim == 1) for target in targets]
    for status in {pair.status for pair in pairs}:
        warn_unless_converged(status, warn)
    value: Any
    if b.ndim > 1:
        value = np.array([pair.cost_before_repair for pair in pairs])
    else:
        value = pairs[0].take_plan() if plan else pairs[0].cost_before_repair
    if abs(total - 1) > 1e-15:
        value *= total
    return value, (log_of(pairs, [_scalings(pair, total) for pair in pairs], b.ndim > 1, total)
                   if log else None)


def sinkhorn(a: Any, b: Any, M: Any, reg: float, method: str = "sinkhorn",
             numItermax: int = Default(1000), stopThr: float = 1e-9, verbose: bool = False,
             log: bool = False, warn: bool = True, **kwargs: Any) -> Any:
    """The entropic plan from `a` to `b`; if `b` has several columns, each one's cost instead."""
    check_method(method, kwargs)
    source, target, _, cost = problem(a, b, M, 2)
    value, found = _solve(source, target, cost, reg, numItermax, stopThr, verbose, log, warn, True)
    return logged(like(value, M), found)


def sinkhorn2(a: Any, b: Any, M: Any, reg: float, method: str = "sinkhorn",
              numItermax: int = Default(1000), stopThr: float = 1e-9, verbose: bool = False,
              log: bool = False, warn: bool = Default(False),  # type: ignore[assignment]
              **kwargs: Any) -> Any:
    """The cost of the entropic plan, without its entropy, for `b` or for each of its columns."""
    check_method(method, kwargs)
    source, target, _, cost = problem(a, b, M, 2)
    value, found = _solve(source, target, cost, reg, numItermax, stopThr, verbose, log,
                          warn or isinstance(warn, Default), False)
    return logged(like(value, M), found)


def empirical_sinkhorn_divergence(X_s: Any, X_t: Any, reg: float, a: Any = None, b: Any = None,
                                  metric: str = "sqeuclidean", numIterMax: int = Default(10000),
                                  stopThr: float = 1e-9, verbose: bool = False, log: bool = False,
                                  warn: bool = True, **kwargs: Any) -> Any:
    """`sinkhorn2` between two samples, less the mean of that from each to itself."""
    kwargs.pop("isLazy", None)  # A large matrix is never stored.
    check_method(kwargs.pop("method", "sinkhorn"), kwargs)
    x, y = doubles(X_s, "X_s"), doubles(X_t, "X_t")
    sides = {"a": (x, histogram(a, len(x), "a")), "b": (y, histogram(b, len(y), "b"))}
    found: dict[str, Any] = {}
    for name in ("ab", "a", "b"):
        (start, source), (end, target) = sides[name[0]], sides[name[-1]]
        found[f"sinkhorn_loss_{name}"], found[f"log_sinkhorn_{name}"] = _solve(
            source, target, cost_between(start, end, metric), reg, numIterMax, stopThr, verbose,
            log, warn, False)
    own = (found["sinkhorn_loss_a"] + found["sinkhorn_loss_b"]) / 2
    return logged(like(max(found["sinkhorn_loss_ab"] - own, 0.0), X_s), found if log else None)


def barycenter(A: Any, M: Any, reg: float, weights: Any = None, method: str = "sinkhorn",
               numItermax: int = Default(10000), stopThr: float = 1e-4, verbose: bool = False,
               log: bool = False, warn: bool = True, **kwargs: Any) -> Any:
    """The entropic barycenter of A's columns. `M[i, j]` moves their bin i to its bin j."""
    check_method(method, kwargs)
    return logged(*mean_of(*columns_of(A, M), weights, request(reg, numItermax, stopThr, verbose),
                           A, log, warn))


def barycenter_debiased(A: Any, M: Any, reg: float, weights: Any = None, method: str = "sinkhorn",
                        numItermax: int = Default(10000), stopThr: float = 1e-4,
                        verbose: bool = False, log: bool = False, warn: bool = True,
                        **kwargs: Any) -> Any:
    """The barycenter of A's columns under the Sinkhorn divergence, which adds no blur."""
    check_method(method, kwargs)
    asked = request(reg, numItermax, stopThr, verbose)
    return logged(*mean_of(*columns_of(A, M, 1e-6), weights, asked, A, log, warn, debias=True))


def _mean_image(A: Any, weights: Any, asked: _core.Request, log: bool, warn: bool,
                debias: bool) -> Any:
    images = doubles(A, "A")
    if images.ndim != 3 or images.size == 0:
        raise InputError(f"A has shape {images.shape}, but must be (images, rows, columns)")
    shape = images.shape[1:]
    cost = _core.Cost.grid(shape, [1 / max(length - 1, 1) for length in shape])
    mean, found = mean_of(images.reshape(len(images), -1), cost, weights, asked, A, log, warn,
                          debias)
    return logged(mean.reshape(shape), found)


def convolutional_barycenter2d(A: Any, reg: float, weights: Any = None, method: str = "sinkhorn",
                               numItermax: int = Default(10000), stopThr: float = 1e-4,
                               verbose: bool = False, log: bool = False, warn: bool = True,
                               **kwargs: Any) -> Any:
    """The entropic barycenter of a stack of images, each of whose axes spans [0, 1]."""
    check_method(method, kwargs)
    return _mean_image(A, weights, request(reg, numItermax, stopThr, verbose), log, warn, False)


def convolutional_barycenter2d_debiased(A: Any, reg: float, weights: Any = None,
                                        method: str = "sinkhorn", numItermax: int = Default(10000),
                                        stopThr: float = 1e-3, verbose: bool = False,
                                        log: bool = False, warn: bool = True, **kwargs: Any) -> Any:
    """The same under the Sinkhorn divergence, which adds no blur."""
    check_method(method, kwargs)
    asked = request(reg, numItermax, stopThr, verbose)
    return _mean_image(A, weights, asked, log, warn, True)
