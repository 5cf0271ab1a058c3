"""The solvers that wbary is raced against."""
from __future__ import annotations

import itertools
import warnings
from dataclasses import dataclass
from typing import Callable, Iterator

import numpy as np
import ot

from . import numpy_solvers as own
from .program import Array

warnings.filterwarnings("ignore", module="ot")  # Stopping at a set round is "not converging".
STRONG = "NumPy with reg-scaling and momentum"


@dataclass
class Peer:
    name: str
    iterates: Callable[[], Iterator[Array]]  # Tell how many rounds it needs.
    library: Callable[[int], Array] | None = None  # If given, it runs those rounds when timed.
    threads: int | None = None  # Of BLAS; None for all.

    def solve(self, rounds: int) -> Array:
        if self.library is not None:
            return self.library(rounds)
        return next(itertools.islice(self.iterates(), rounds - 1, None))


def numpy_ibp(stack: Array, reg: float) -> Peer:
    return Peer("NumPy IBP", lambda: own.projections(stack, own.grid_products(stack.shape[1], reg)))


def strong_grid(stack: Array, reg: float, target: Array | None = None) -> list[Peer]:
    """Plain products, and for squares the log domain should those underflow."""
    forms = {"": own.by_products(stack, lambda stage: own.grid_products(stack.shape[1], stage))}
    if stack.ndim == 3:
        forms[", log domain"] = own.by_logarithms(stack)

    def peer(form: str) -> Peer:
        return Peer(STRONG + form,
                    lambda: own.accelerated(forms[form], stack.shape, reg, stack.ndim - 1, target))
    return [peer(form) for form in forms]


def strong_dense(stack: Array, cost: Array, reg: float, target: Array | None = None) -> Peer:
    marginals = own.by_products(stack, lambda stage: own.dense_products(cost, stage))
    return Peer(STRONG, lambda: own.accelerated(marginals, stack.shape, reg, cost.max(), target))


def pot_image(stack: Array, reg: float) -> Peer:
    """The default smoothing constant makes the answer wrong at small reg, so it is off."""
    return Peer("POT `convolutional_barycenter2d`", numpy_ibp(stack, reg).iterates,
                lambda rounds: ot.bregman.convolutional_barycenter2d(
                    stack, reg, numItermax=rounds, stopThr=0, stabThr=0))


def pot_dense(stack: Array, cost: Array, reg: float) -> Peer:
    columns = np.ascontiguousarray(stack.T)
    return Peer("POT `barycenter`", lambda: own.projections(stack, own.dense_products(cost, reg)),
                lambda rounds: ot.bregman.barycenter(columns, cost, reg, numItermax=rounds,
                                                     stopThr=0))


def pot_sinkhorn(a: Array, b: Array, cost: Array, reg: float) -> Peer:
    return Peer("POT `sinkhorn`", lambda: own.sinkhorn(a, b, cost, reg),
                lambda rounds: ot.sinkhorn(a, b, cost, reg, numItermax=rounds, stopThr=0).sum(0))


def pot_exact(a: Array, b: Array, cost: Array) -> Peer:
    return Peer("POT `emd2`", lambda: iter([ot.emd2(a, b, cost, numItermax=10**9)]))
