"""Costs as the solvers and the gradients see them: a matrix, or the points that it comes from."""
from __future__ import annotations

from typing import Any, Iterable, Iterator, Optional

import numpy as np

from . import _core
from ._arrays import Array
from ._errors import InputError
from ._tensors import doubles

Block = tuple[slice, Array]
# In the order of the library's.
METRICS = ("sqeuclidean", "euclidean", "cityblock")
_BLOCK_ENTRIES = 1 << 17


def _runs(rows: int, width: int) -> Iterator[slice]:
    step = max(_BLOCK_ENTRIES // width, 1)
    return (slice(first, first + step) for first in range(0, rows, step))


class Costs:
    """`inputs` are what the caller gave, and `pull_back` has a gradient for each."""

    inputs: tuple[Any, ...]
    shape: tuple[int, ...]
    core: _core.Cost

    def blocks(self, transposed: bool = False) -> Iterator[Block]:
        """Runs of rows, or of columns."""
        raise NotImplementedError

    def pull_back(self, gradient: Iterable[Block]) -> list[Array]:
        raise NotImplementedError


class MatrixCosts(Costs):
    def __init__(self, given: Any, values: Optional[Array] = None, slack: float = 0) -> None:
        """It is made symmetric where it is so to within `slack`."""
        self.inputs = (given,)
        self.values = doubles(given, "M") if values is None else values
        self.core = _core.Cost.matrix(self.values, slack)
        self.shape = self.values.shape

    def blocks(self, transposed: bool = False) -> Iterator[Block]:
        values = self.values.T if transposed else self.values
        return ((run, values[run]) for run in _runs(*values.shape))

    def pull_back(self, gradient: Iterable[Block]) -> list[Array]:
        whole = np.empty(self.shape)
        for run, block in gradient:
            whole[run] = block
        return [whole]


class PointCosts(Costs):
    """Under one of METRICS. No large matrix is formed."""

    def __init__(self, x: Any, y: Any, metric: str) -> None:
        self.inputs, self.metric = (x, y), metric
        self.x, self.y = (each[:, None] if each.ndim == 1 else each
                          for each in (doubles(x, "the source's points"),
                                       doubles(y, "the target's points")))
        if self.x.shape[1:] != self.y.shape[1:]:
            raise InputError(f"the points have shapes {self.x.shape} and {self.y.shape}, but need "
                             "as many columns")
        self.core = _core.Cost.points(self.x, self.y, METRICS.index(metric))
        self.shape = len(self.x), len(self.y)

    def between(self, x: Array, y: Array) -> Array:
        if self.metric == "cityblock":
            return sum((np.abs(u[:, None] - v) for u, v in zip(x.T, y.T)), np.zeros((1, 1)))
        squares = _core.squared_distances(x, y)
        return squares if self.metric == "sqeuclidean" else np.sqrt(squares, out=squares)

    def blocks(self, transposed: bool = False) -> Iterator[Block]:
        x, y = (self.y, self.x) if transposed else (self.x, self.y)
        return ((run, self.between(x[run], y)) for run in _runs(len(x), len(y)))

    def pull_back(self, gradient: Iterable[Block]) -> list[Array]:
        on_x, on_y = np.zeros_like(self.x), np.zeros_like(self.y)
        centre = self.x.mean(0)
        y = self.y - centre
        for run, block in gradient:
            x = self.x[run] - centre
            if self.metric == "cityblock":
                for axis, (u, v) in enumerate(zip(self.x[run].T, self.y.T)):
                    signed = block * np.sign(u[:, None] - v)
                    on_x[run, axis] += signed.sum(1)
                    on_y[:, axis] -= signed.sum(0)
                continue
            rates = 2 * block if self.metric == "sqeuclidean" else _over(block, self.between(x, y))
            on_x[run] += rates.sum(1)[:, None] * x - rates @ y
            on_y += rates.sum(0)[:, None] * y - rates.T @ x
        return [on_x, on_y]

    def pull_back_moves(self, rows: Any, columns: Any, gradient: Array) -> list[Array]:
        """The same for a gradient in a few entries."""
        slopes = self.x[rows] - self.y[columns]
        if self.metric == "euclidean":
            slopes = _over(slopes, np.linalg.norm(slopes, axis=1, keepdims=True))
        else:
            slopes = np.sign(slopes) if self.metric == "cityblock" else 2 * slopes
        on_x, on_y = np.zeros_like(self.x), np.zeros_like(self.y)
        np.add.at(on_x, rows, gradient[:, None] * slopes)
        np.add.at(on_y, columns, -gradient[:, None] * slopes)
        return [on_x, on_y]


def _over(values: Array, distances: Array) -> Array:
    """Between equal points the distance has a kink, and 0 is taken for its slope."""
    return values / np.where(distances > 0, distances, np.inf)
