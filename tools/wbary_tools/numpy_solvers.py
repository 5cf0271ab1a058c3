"""What a careful user could write in NumPy. Each solver yields its answer after every round."""
from __future__ import annotations

from typing import Callable, Iterator

import numpy as np

from .program import Array

Products = Callable[[Array], Array]
# For a regularization, the map from dual vectors to the logarithms of their estimates.
Marginals = Callable[[float], Callable[[Array], Array]]
TINY = 1e-300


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


def grid_products(size: int, reg: float) -> Products:
    """On a stack of squares or cubes, one axis at a time."""
    kernel = gibbs(line_cost(size), reg)

    def blur(x: Array) -> Array:
        y = kernel @ (x.reshape(-1, size) @ kernel).reshape(-1, size, size)
        return (kernel @ y.reshape(len(x), size, -1) if x.ndim == 4 else y).reshape(x.shape)
    return blur


def dense_products(cost: Array, reg: float) -> Products:
    """For a symmetric cost."""
    kernel = gibbs(cost, reg)
    return lambda x: x @ kernel


def grid_log_products(size: int, reg: float) -> Products:
    """The logarithm of a stack of squares' products, from logarithms. Around each short run of
    outputs the Gaussian splits into a tilt of the inputs and one matrix that cannot underflow."""
    rate, cells = 1 / (reg * (size - 1) ** 2), np.arange(size) - (size - 1) / 2
    run = next(run for run in (32, 16, 8, 4, 2, 1) if rate * (run - 1) * size <= 600)
    near, centres = np.arange(run) - (run - 1) / 2, cells.reshape(-1, run).mean(1)[:, None]
    tilts, shared = -rate * (centres - cells) ** 2, np.exp(2 * rate * np.outer(cells, near))
    lifts = rate * near * (near + 2 * centres)

    def blur(x: Array) -> Array:
        for _ in range(2):
            terms = x[:, :, None, :] + tilts
            tops = terms.max(-1, keepdims=True)
            np.exp(np.maximum(terms - tops, -700, out=terms), out=terms)
            sums = (terms.reshape(-1, size) @ shared).reshape(*terms.shape[:-1], run)
            x = (np.log(sums) + tops - lifts).reshape(x.shape).swapaxes(1, 2)
        return x
    return blur


def by_products(stack: Array, products: Callable[[float], Products]) -> Marginals:
    def at(reg: float) -> Callable[[Array], Array]:
        blur = products(reg)

        def log_estimates(u: Array) -> Array:
            u = u - u.max(tuple(range(1, u.ndim)), keepdims=True)
            return u + np.log(blur(stack / (blur(np.exp(u)) + TINY)) + TINY)
        return log_estimates
    return at


def by_logarithms(stack: Array) -> Marginals:
    logs = np.log(stack, out=np.full(stack.shape, -1e30), where=stack > 0)

    def at(reg: float) -> Callable[[Array], Array]:
        blur = grid_log_products(stack.shape[1], reg)
        return lambda u: u + blur(logs - blur(u))
    return at


def projections(stack: Array, blur: Products) -> Iterator[Array]:
    """Plain iterative Bregman projections."""
    scaling = np.ones_like(stack)
    while True:
        marginals = blur(stack / blur(scaling))
        barycenter = np.exp(np.log(marginals).mean(0))
        scaling = barycenter / marginals
        yield barycenter


def sinkhorn(a: Array, b: Array, cost: Array, reg: float) -> Iterator[Array]:
    """POT's iteration. It yields the plan's column sums."""
    kernel = gibbs(cost, reg)
    columns = kernel.sum(0)
    while True:
        v = b / columns
        columns = (a / (kernel @ v)) @ kernel
        yield v * columns


def accelerated(marginals: Marginals, shape: tuple[int, ...], reg: float, spread: float,
                target: Array | None = None) -> Iterator[Array]:
    """Projections with restarted momentum, from a large regularization down to `reg`: the method of
    `--steps scaled`. With a positive `target` it is pairwise transport, and yields column sums."""
    stage, x = reg, np.zeros(shape)
    while 4 * stage <= spread / 100:
        stage *= 4
    while True:
        log_estimates, lead, theta = marginals(stage), np.zeros(shape), 1.
        while True:
            logs = log_estimates(x + theta * lead)
            estimates = np.exp(logs)
            answer = estimates.mean(0)
            yield answer
            excess = estimates - (answer if target is None else target)
            if stage > reg and np.abs(excess).reshape(len(x), -1).sum(1).max() <= 1e-2:
                break
            step = (logs.mean(0) if target is None else np.log(target)) - logs
            move = theta * lead + step
            x += move
            lead = (1 - theta) * lead + (1.8 / theta - 1) * step
            theta = (np.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
            if np.vdot(excess, move) > 0:
                lead, theta = np.zeros(shape), min(1, 3 * theta)
        stage, x = stage / 4, 4 * x
