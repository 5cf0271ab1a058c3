"""Costs and masses."""
from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array
from .._costs import METRICS, Costs, MatrixCosts, PointCosts
from .._errors import AccuracyWarning, InputError
from .._tensors import doubles, is_tensor, needs_gradient, on_cpu, takes_tensors
from . import _installed
from ._arguments import like, warn_caller

__all__ = ["dist", "dist0", "unif"]
__getattr__ = _installed.fallback(__name__)

# Beyond this many coordinates a matrix product is quicker than differences.
_FEW_AXES = 8


def unif(n: int, type_as: Any = None) -> Any:
    """`n` equal masses that sum to 1."""
    masses = np.empty(n)
    masses.fill(1 / (n or 1))
    if is_tensor(type_as):
        return (type_as if type_as.is_floating_point() else type_as.double()).new_tensor(masses)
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


def _between_tensors(x1: Any, x2: Any, metric: Any, p: float, w: Any) -> Any:
    """In PyTorch's own operations, which have gradients of any order. None for another metric."""
    torch = sys.modules["torch"]
    x, y = (on_cpu(torch.as_tensor(each), name).double() for each, name in ((x1, "x1"), (x2, "x2")))
    if x.ndim != 2 or x.shape[1:] != y.shape[1:]:
        raise InputError("points need one row each and as many columns, but the shapes are "
                         f"{tuple(x.shape)} and {tuple(y.shape)}")
    powers = {"sqeuclidean": 2, "euclidean": 2, "cityblock": 1, "minkowski": p, "chebyshev": np.inf}
    if metric in ("cosine", "correlation") and w is None:
        x, y = (each - each.mean(1, True) if metric == "correlation" else each for each in (x, y))
        return 1 - (x / x.norm(dim=1, keepdim=True)) @ (y / y.norm(dim=1, keepdim=True)).T
    if metric not in powers or (w is not None and powers[metric] == np.inf):
        return None
    if w is not None:
        x, y = (each * torch.as_tensor(w).double() ** (1 / powers[metric]) for each in (x, y))
    if metric != "sqeuclidean":
        return torch.cdist(x, y, powers[metric], "donot_use_mm_for_euclid_dist")
    centre = x.detach().mean(0)
    x, y = x - centre, y - centre
    own = [(each * each).sum(1, True) for each in (x, y)]
    squares = (torch.cat([-2 * x, own[0], torch.ones_like(own[0])], 1)
               @ torch.cat([y, torch.ones_like(own[1]), own[1]], 1).T)
    # Rounding is mended in the values alone, since the gradient does not depend on them.
    values = squares.data.clamp_(min=0)
    if x1 is x2:
        values.fill_diagonal_(0)
    return squares


@takes_tensors
def dist(x1: Any, x2: Any = None, metric: Any = "sqeuclidean", p: float = 2, w: Any = None,
         backend: str = "auto", nx: Any = None, use_tensor: bool = False) -> Any:
    """The costs from each row of `x1` to each of `x2`, under any metric of SciPy's `cdist`.

    The last three arguments choose among POT's ways to one answer, and change nothing.
    """
    takes_p = metric == "minkowski"
    if p != 2 and not takes_p:
        raise InputError(f"p is {p}, but only the metric minkowski takes one")
    if w is not None and not takes_p and (metric in METRICS[:2] or not _installed.is_before(0, 9)):
        warn_caller(f"w weighs the coordinates under {metric}, where POT ignores it; leave it out, "
                    "or scale the points instead", AccuracyWarning)
    if needs_gradient(x1, x2, w):
        found = _between_tensors(x1, x1 if x2 is None else x2, metric, p, w)
        if found is not None:
            return found
    x = doubles(x1, "x1")
    y = x if x2 is None or x2 is x1 else doubles(x2, "x2")
    if metric not in METRICS[:2] or w is not None:
        from scipy.spatial.distance import cdist
        return cdist(x, y, metric, **({"p": p} if takes_p else {}),
                     **({} if w is None else {"w": doubles(w, "w")}))
    wide = x.ndim == 2 and x.shape[1:] == y.shape[1:] and x.shape[1] > _FEW_AXES
    squares = (_by_products(x, y) if wide and x.size * len(y) > 20000
               else _core.squared_distances(x, y))
    return like(squares if metric == "sqeuclidean" else np.sqrt(squares, out=squares), x1)


def dist0(n: int, method: str = "lin_square") -> Any:
    """The squared distances between 0, 1, …, n − 1."""
    if method != "lin_square":
        raise InputError(f"method is {method!r}: expected lin_square")
    return dist(np.arange(n)[:, None])


def cost_between(x: Any, y: Any, metric: Any) -> Costs:
    return PointCosts(x, y, metric) if metric in METRICS else MatrixCosts(dist(x, y, metric))
