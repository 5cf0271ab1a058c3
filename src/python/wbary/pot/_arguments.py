"""POT's conventions for its arguments."""
from __future__ import annotations

import sys
import warnings
from typing import Any, Optional

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import ConvergenceWarning, InputError
from .._settings import default_threads
from .._tensors import doubles, is_tensor, needs_gradient

Log = dict[str, Any]
# POT's methods are ways to one optimum, and wbary has one way that is stable for all.
METHODS = ("sinkhorn", "sinkhorn_log", "sinkhorn_stabilized", "sinkhorn_epsilon_scaling",
           "sinkhorn_reg_scaling", "sinkhorn_translation_invariant", "greenkhorn")
# Rounding keeps the errors from falling much further.
LEAST_TOL = 1e-12
# As `warn`, it makes a solve that has not converged raise InputError.
RAISE = object()


class Default(int):
    """A default of POT's that stands for wbary's own, since it would cut a solve short."""


def logged(value: Any, log: Optional[Log]) -> Any:
    return value if log is None else (value, log)


def number(value: Any, name: str) -> float:
    if needs_gradient(value):
        raise NotImplementedError(f"wbary gives no gradient in {name}; pass a number")
    return float(value)


def like(values: Any, model: Any) -> Any:
    """In single precision if the model is."""
    if getattr(model, "dtype", None) == np.float32 and not is_tensor(values):
        if hasattr(values, "astype") or isinstance(values, float):
            return (np.float64(values) if isinstance(values, float) else values).astype(np.float32)
    return values


def histogram(values: Any, bins: int, name: str, most_axes: int = 1) -> Array:
    """None and an empty list mean equal masses."""
    mass = None if values is None else doubles(values, name)
    if mass is None or mass.size == 0:
        return np.full(bins, 1 / bins)
    if len(mass) != bins or mass.ndim > most_axes:
        raise InputError(f"{name} has shape {mass.shape}, but there are {bins} bins")
    return mass


def _rounding_of(given: Any) -> float:
    """The share by which the type of some masses may have changed their total."""
    dtype = getattr(given, "dtype", None)
    if is_tensor(given) and given.is_floating_point():
        limits = sys.modules["torch"].finfo(dtype)
    elif isinstance(dtype, np.dtype) and dtype.kind == "f":
        limits = np.finfo(dtype)
    else:
        return 0
    # A mass may be rounded twice, and the smallest ones have fewer digits.
    return float(limits.eps) * (1 + len(given) * float(limits.tiny))


def common_total(a: Array, b: Array, given: tuple[Any, Any], check: bool = True) -> float:
    """That of `a`. The other may differ as much as single precision would make it, or the types in
    which the masses were `given`."""
    total, other = float(a.sum()), float(b.sum())
    gap = abs(total - other)
    if check and gap > 1e-5 * abs(total) and gap > sum(map(_rounding_of, given)) * abs(total):
        raise InputError(f"the masses sum to {total:.9g} and {other:.9g}, so no plan has both; "
                         "scale them, or use sinkhorn_unbalanced")
    return total


def check_method(method: str, extras: dict[str, Any]) -> None:
    if method.lower() not in METHODS:
        raise InputError(f"method is {method!r}: expected one of {', '.join(METHODS)}")
    for keyword, value in extras.items():
        # wbary adds nothing to its logarithms, and its barycenters take plain entropy.
        if not (value is None or (keyword == "stabThr" and value <= 1e-30)
                or (keyword == "reg_type" and value == "entropy")):
            raise TypeError(f"wbary cannot honour {keyword}={value!r}; leave it out")


def _print_round(rounds: int, seconds: float, reg: float, error: float) -> None:
    if rounds % 10 == 0:
        print(f"{rounds:6d}  reg {reg:<9.3g} error {error:.2e}")


def request(reg: Any, rounds: int, tol: float = 0, verbose: bool = False,
            reg_m: Optional[float] = None, threads: int = 0) -> _core.Request:
    if not tol >= 0 or not rounds >= 0:
        raise InputError(f"stopThr is {tol} and numItermax {rounds}, but neither may be negative")
    limit = None if isinstance(rounds, Default) or rounds > 1e18 else int(rounds)
    return _core.Request(None if reg is None else number(reg, "reg"), reg_m, max(tol, LEAST_TOL),
                         limit, threads or default_threads(), _print_round if verbose else None)


def penalties(reg_m: Any) -> tuple[float, float]:
    """Those of the rows and of the columns."""
    several = isinstance(reg_m, (list, tuple)) or len(getattr(reg_m, "shape", ())) > 0
    values = [number(each, "reg_m") for each in (reg_m if several else [reg_m])]
    if len(values) not in (1, 2) or not all(each > 0 for each in values):
        raise InputError(f"reg_m is {reg_m!r}, but must be one positive number or two")
    return values[0], values[-1]


def warn_caller(message: str, category: type[Warning]) -> None:
    depth, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") in ("wbary", __package__):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(message, category, stacklevel=depth)


def warn_unless_converged(status: str, warn: Any = True) -> None:
    if status != "converged" and warn is RAISE:
        raise InputError("no convergence within numItermax")
    if status != "converged" and warn:
        warn_caller(f"not converged ({status}); raise numItermax, stopThr or reg",
                    ConvergenceWarning)
