"""Many small pairs in one call."""
from __future__ import annotations

import warnings
from typing import Any, NamedTuple, Optional

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Array, cost_values, doubles
from ._errors import AccuracyWarning, ConvergenceWarning, InputError
from ._settings import default_threads


class Batch(NamedTuple):
    """For each problem, bounds on its unregularized optimum, and its plan if that was asked for."""

    cost: Array
    cost_lower_bound: Array
    converged: NDArray[np.bool_]
    plan: Any


def _masses(given: Any, count: int, name: str) -> Any:
    """One row for all problems, or one for each."""
    if given is None:
        return np.empty((1, 0))
    if not hasattr(given, "__len__") or len(given) == 0:
        raise InputError(f"{name} holds no masses; None stands for equal ones")
    if given[0] is not None and np.ndim(given[0]) == 0:
        return doubles(given, name)[None]
    if len(given) != count:
        raise InputError(f"{name} has masses for {len(given)} problems, but there are {count}")
    return given


def _row(rows: Any, k: int, name: str) -> Array:
    row = rows[k if len(rows) > 1 else 0]
    masses = np.empty(0) if row is None else doubles(row, f"problem {k}: {name}")
    if masses.ndim != 1:
        raise InputError(f"problem {k}: {name} has shape {masses.shape}, but must be a vector")
    return masses[None]


def batch(costs: Any, a: Any = None, b: Any = None, reg: Optional[float] = None,
          plans: bool = False, *, tol: float = 1e-6, max_rounds: Optional[int] = None,
          threads: Optional[int] = None) -> Batch:
    """Optimal transport for each of many cost matrices, on all cores.

    costs: An array of three axes, or a list of matrices of any sizes. A sparse matrix forbids the
        moves that it lacks.
    a, b: The masses of the rows and of the columns: one vector for all problems, or one for each.
        They are scaled to sum to 1, and by default are equal.
    reg: The regularization, with `tol` and `max_rounds`. Without it, each answer is exact.
    plans: Whether `plan` is to hold the plans, laid out as the costs are.
    """
    costs = cost_values(costs)
    sources, targets = _masses(a, len(costs), "a"), _masses(b, len(costs), "b")
    is_stack = getattr(costs, "ndim", 0) == 3
    if is_stack and all(getattr(each, "ndim", 0) == 2 for each in (sources, targets)):
        parts = [(doubles(costs, "costs"), doubles(sources, "a"), doubles(targets, "b"))]
    else:
        parts = [(doubles(cost_values(cost), f"problem {k}")[None], _row(sources, k, "a"),
                  _row(targets, k, "b")) for k, cost in enumerate(costs)]
    for k, (stack, _, _) in enumerate(parts):
        if stack.ndim != 3:
            raise InputError(f"problem {k}: its cost has shape {stack.shape[1:]}, and is no matrix")
    moved = [np.zeros(stack.shape) if plans else None for stack, _, _ in parts]
    table = _core.solve_runs([(*part, plan) for part, plan in zip(parts, moved)], reg, tol,
                             max_rounds, default_threads() if threads is None else threads)
    upper, lower, converged = table[:, 0].copy(), table[:, 1].copy(), table[:, 2] > 0
    if not converged.all():
        warnings.warn(f"{(~converged).sum()} of the problems did not converge, such as problem "
                      f"{converged.argmin()}; raise `max_rounds`, `tol` or `reg`",
                      ConvergenceWarning, stacklevel=2)
    loose = upper - lower > .01 * np.maximum(abs(upper), abs(lower))
    if reg is None and loose.any():
        warnings.warn(f"double precision cannot prove problem {loose.argmax()} to 1%; mark "
                      "forbidden moves as inf", AccuracyWarning, stacklevel=2)
    stacks = [stack for stack in moved if stack is not None]
    each = stacks[0] if is_stack and len(stacks) == 1 else [stack[0] for stack in stacks]
    return Batch(upper, lower, converged,
                 None if not plans else np.asarray(each) if is_stack else each)
