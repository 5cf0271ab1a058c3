"""The solvers that wbary is raced against. Each runs a given number of rounds."""
from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Callable, Iterator

import numpy as np
import ot

from .program import Array

warnings.filterwarnings("ignore", module="ot")  # Stopping at a set round is "not converging".


@dataclass
class Peer:
    setting: str
    solve: Callable[[int], Array]
    threads: int | None = None  # Of BLAS; None for all.


def gibbs(cost: Array, reg: float) -> Array:
    """Subnormal entries would slow every product."""
    kernel = np.exp(-cost / reg)
    kernel[kernel < 1e-290] = 0
    return kernel


def line_cost(size: int) -> Array:
    x = np.linspace(0, 1, size)
    return (x[:, None] - x) ** 2


def grid_cost(size: int) -> Array:
    line = line_cost(size)
    return (line[:, None, :, None] + line[None, :, None, :]).reshape(size**2, size**2)


def grid_ibp(stack: Array, reg: float) -> Iterator[Array]:
    """Bregman projections on a square or cubic grid. The measures are the second axis, so that
    the products along the first and last axes are each a single call to BLAS."""
    size = stack.shape[1]
    kernel = gibbs(line_cost(size), reg)
    measures = np.ascontiguousarray(stack.swapaxes(0, 1))

    def blur(x: Array) -> Array:
        x = (kernel @ x.reshape(size, -1)).reshape(-1, size) @ kernel
        if stack.ndim == 4:
            x = kernel @ x.reshape(-1, size, size)
        return x.reshape(measures.shape)

    scaling = np.ones_like(measures)
    while True:
        marginals = blur(measures / blur(scaling))
        barycenter = np.exp(np.log(marginals).mean(1))
        scaling = barycenter[:, None] / marginals
        yield barycenter


def dense_ibp(stack: Array, cost: Array, reg: float) -> Iterator[Array]:
    kernel = gibbs(cost, reg)
    scaling = np.ones_like(stack)
    while True:
        marginals = (stack / (scaling @ kernel.T)) @ kernel
        barycenter = np.exp(np.log(marginals).mean(0))
        scaling = barycenter / marginals
        yield barycenter


def numpy_ibp(stack: Array, reg: float) -> Peer:
    def solve(rounds: int) -> Array:
        iterates = grid_ibp(stack, reg)
        for _ in range(rounds - 1):
            next(iterates)
        return next(iterates)
    return Peer("NumPy IBP", solve)


def pot_image(stack: Array, reg: float, method: str = "sinkhorn") -> Peer:
    """The default smoothing constant makes the answer wrong at small reg, so it is off."""
    return Peer(f"POT image, {method}", lambda rounds: ot.bregman.convolutional_barycenter2d(
        stack, reg, method=method, numItermax=rounds, stopThr=0, stabThr=0))


def pot_dense(stack: Array, cost: Array, reg: float) -> Peer:
    columns = np.ascontiguousarray(stack.reshape(len(stack), -1).T)
    return Peer("POT dense, sinkhorn", lambda rounds: ot.bregman.barycenter(
        columns, cost, reg, numItermax=rounds, stopThr=0).reshape(stack.shape[1:]))


def sinkhorn_rounds(a: Array, b: Array, cost: Array, reg: float, error: float) -> int:
    """Rounds of POT's iteration until the marginals are right to `error` in L1."""
    kernel, u, rounds = gibbs(cost, reg), np.ones_like(a), 0
    while True:
        v = b / (u @ kernel)
        u = a / (kernel @ v)
        rounds += 1
        if np.abs(v * (u @ kernel) - b).sum() <= error:
            return rounds


def pot_sinkhorn(a: Array, b: Array, cost: Array, reg: float, method: str) -> Peer:
    return Peer(f"POT {method}", lambda rounds: ot.sinkhorn(
        a, b, cost, reg, method=method, numItermax=rounds, stopThr=0))


def pot_exact(a: Array, b: Array, cost: Array) -> Peer:
    return Peer("ot.emd2", lambda _rounds: ot.emd2(a, b, cost, numItermax=10**9))
