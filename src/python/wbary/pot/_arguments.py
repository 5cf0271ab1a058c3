"""POT's conventions for its arguments."""
from __future__ import annotations

import math
import sys
import warnings
from typing import Any, Optional

import numpy as np

from .. import _arrays, _core
from .._arrays import Array
from .._errors import ConvergenceWarning, InputError
from .._settings import default_threads

# POT's methods are ways to one optimum, and wbary has one way that is stable for all.
METHODS = ("sinkhorn", "sinkhorn_log", "sinkhorn_stabilized", "sinkhorn_epsilon_scaling",
           "sinkhorn_reg_scaling", "greenkhorn")
# Rounding keeps the errors from falling much further.
LEAST_TOL = 1e-12
_FOREIGN = ("torch", "jax", "jaxlib", "cupy", "tensorflow")


class Default(int):
    """A default of POT's that stands for wbary's own, since it would cut a solve short."""


def doubles(values: Any, name: str) -> Array:
    if type(values) is not np.ndarray and type(values).__module__.split(".")[0] in _FOREIGN:
        raise TypeError(f"{name} is a {type(values).__name__}, whose device and gradients wbary "
                        "cannot honour; pass a NumPy array")
    return _arrays.doubles(values, name)


def like(values: Any, model: Any) -> Any:
    """In single precision if the model is."""
    if getattr(model, "dtype", None) == np.float32:
        return np.asarray(values, np.float32)[()]
    return values


def histogram(values: Any, bins: int, name: str, most_axes: int = 1) -> Array:
    """None and an empty list mean equal masses."""
    mass = None if values is None else doubles(values, name)
    if mass is None or mass.size == 0:
        return np.full(bins, 1 / bins)
    if len(mass) != bins or mass.ndim > most_axes:
        raise InputError(f"{name} has shape {mass.shape}, but there are {bins} bins")
    return mass


def problem(a: Any, b: Any, M: Any, most_axes: int = 1) -> tuple[Array, Array, Array, _core.Cost]:
    matrix = doubles(M, "M")
    cost = _core.Cost.matrix(matrix, 0)
    return (histogram(a, len(matrix), "a"), histogram(b, matrix.shape[1], "b", most_axes), matrix,
            cost)


def common_total(a: Array, b: Array) -> float:
    """That of `a`. The other may differ as much as single precision would make it."""
    total, other = float(a.sum()), float(b.sum())
    if abs(total - other) > 1e-5 * abs(total):
        raise InputError(f"the masses sum to {total:.9g} and {other:.9g}, so no plan has both; "
                         "scale them, or use sinkhorn_unbalanced")
    return total


def check_method(method: str, extras: dict[str, Any]) -> None:
    if method.lower() not in METHODS:
        raise InputError(f"method is {method!r}: expected one of {', '.join(METHODS)}")
    for keyword, value in extras.items():
        # wbary adds nothing to its logarithms, and takes entropy as POT 0.8 does.
        if not (value is None or (keyword == "stabThr" and value <= 1e-30)
                or (keyword == "reg_type" and value == "entropy")):
            raise TypeError(f"wbary cannot honour {keyword}={value!r}; leave it out")


def _print_round(rounds: int, seconds: float, reg: float, error: float) -> None:
    if rounds % 10 == 0:
        print(f"{rounds:6d}  reg {reg:<9.3g} error {error:.2e}")


def request(reg: Optional[float], rounds: int, tol: float = 0, verbose: bool = False,
            reg_m: Optional[float] = None, threads: int = 0) -> _core.Request:
    if not tol >= 0 or not rounds >= 0:
        raise InputError(f"stopThr is {tol} and numItermax {rounds}, but neither may be negative")
    limit = None if isinstance(rounds, Default) or rounds > 1e18 else int(rounds)
    return _core.Request(reg, reg_m, max(tol, LEAST_TOL), limit, threads or default_threads(),
                         _print_round if verbose else None)


def penalty(reg_m: Any) -> float:
    if np.ndim(reg_m) != 0 or not math.isfinite(reg_m):
        raise InputError(f"reg_m is {reg_m!r}, but must be one finite number")
    return float(reg_m)


def warn_unless_converged(status: str, warn: bool = True) -> None:
    if status == "converged" or not warn:
        return
    depth, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    warnings.warn(f"not converged ({status}); raise numItermax, stopThr or reg", ConvergenceWarning,
                  stacklevel=depth)
