"""Costs and masses."""
from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._errors import InputError
from ._arguments import doubles, like

__all__ = ["dist", "dist0", "unif"]

# In the order of the library's.
_METRICS = ("sqeuclidean", "euclidean", "cityblock")
# Beyond this many coordinates a matrix product is quicker than differences.
_FEW_AXES = 8


def unif(n: int, type_as: Any = None) -> Any:
    """`n` equal masses that sum to 1."""
    masses = np.empty(n)
    masses.fill(1 / (n or 1))
    return masses if type_as is None else like(masses, type_as)


def _by_products(x: Array, y: Array) -> Array:
    # Around their mean the squares are small, and little is lost when they cancel.
    centre = x.mean(0)
    u = np.empty((len(x), x.shape[1] + 2))
    v = np.empty((len(y), x.shape[1] + 2))
    for wide, points, own in ((u, x, -1), (v, y, -2)):
        moved = np.subtract(points, centre, out=wide[:, :-2])
        wide[:, -2:] = 1
        wide[:, own] = np.einsum("ij,ij->i", moved, moved)
    u[:, :-2] *= -2
    squares = u @ v.T
    if x is y:
        np.fill_diagonal(squares, 0)
    return np.maximum(squares, 0, out=squares)


def dist(x1: Any, x2: Any = None, metric: Any = "sqeuclidean", p: float = 2, w: Any = None) -> Any:
    """The costs from each row of `x1` to each of `x2`, under any metric of SciPy's `cdist`."""
    x = doubles(x1, "x1")
    y = x if x2 is None or x2 is x1 else doubles(x2, "x2")
    takes_p = metric == "minkowski"
    if p != 2 and not takes_p:
        raise InputError(f"p is {p}, but only the metric minkowski takes one")
    if metric not in _METRICS[:2] or w is not None:
        from scipy.spatial.distance import cdist
        return cdist(x, y, metric, **({"p": p} if takes_p else {}),
                     **({} if w is None else {"w": w}))
    wide = x.ndim == 2 and x.shape[1:] == y.shape[1:] and x.shape[1] > _FEW_AXES
    squares = (_by_products(x, y) if wide and x.size * len(y) > 20000
               else _core.squared_distances(x, y))
    return like(squares if metric == "sqeuclidean" else np.sqrt(squares, out=squares), x1)


def dist0(n: int, method: str = "lin_square") -> Any:
    """The squared distances between 0, 1, …, n − 1."""
    if method != "lin_square":
        raise InputError(f"method is {method!r}: expected lin_square")
    return dist(np.arange(n)[:, None])


def cost_between(x: Array, y: Array, metric: Any) -> _core.Cost:
    if metric in _METRICS:
        return _core.Cost.points(x, y, _METRICS.index(metric))
    return _core.Cost.matrix(dist(x, y, metric), 0)
