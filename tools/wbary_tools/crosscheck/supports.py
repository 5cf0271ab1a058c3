"""Meshes, masks and supports that are large enough for sparse kernels, against plain sums over all
costs."""
from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import Delaunay

from ..program import Array
from ..workloads import shortest_paths
from .entries import wbary
from .problem import costs_between, require
from .regularized import log_sum

Random = np.random.Generator
KINDS = ("mesh", "parts", "geodesic", "support", "matrix", "grid")


def _space(random: Random, kind: str) -> tuple[Array, Array, dict[str, Any]]:
    """Places in a square, the costs between them, and the keywords that ask for those."""
    if kind == "grid":
        places = np.indices((26, 26)).reshape(2, -1).T / 25
        return places, costs_between(places, places, "sqeuclidean"), {}
    places = random.random((1500 if kind in ("mesh", "geodesic") else 700, 2))
    vertices = np.c_[places, .2 * np.sin(7 * places[:, 0])] * 10. ** random.integers(-3, 4)
    if kind == "support":
        return places, costs_between(vertices, vertices, "sqeuclidean"), {"support": vertices}
    faces = Delaunay(places).simplices
    if kind == "parts":
        sides = [np.flatnonzero((places[:, 0] < .4) == left) for left in (True, False)]
        faces = np.concatenate([side[Delaunay(places[side]).simplices] for side in sides])
    paths = shortest_paths(vertices, faces)
    if kind == "geodesic":
        return places, paths, {"mesh": (vertices, faces), "cost": "geodesic"}
    return places, paths ** 2, {"cost": paths ** 2} if kind == "matrix" else {
        "mesh": (vertices, faces)}


def _check_barycenter(stack: Array, costs: Array, allowed: Array, weights: Array, rho: Any,
                      found: Any) -> None:
    """The stored duals must meet the equations of the optimum, on the allowed cells alone."""
    q, reg = found.barycenter.ravel(), found.reg
    require(found.converged and not q[~allowed].any(), "a masked cell gets no mass")
    duals = found["agents/duals"].reshape(stack.shape)[:, allowed]
    power = rho / (rho + reg) if rho else 1
    estimates, lower = [], 0.
    for mass, dual, weight in zip(stack, duals, weights):
        exponents = dual - costs[np.ix_(mass > 0, allowed)] / reg
        rows = power * (np.log(mass[mass > 0]) - log_sum(exponents, 1))
        estimates.append(np.exp(rows[:, None] + exponents).sum(0))
        lower -= weight * reg * mass[mass > 0] @ exponents.max(1)
    mean = weights @ estimates
    shares = np.exp(-reg * duals / rho) if rho else 1
    error = (np.abs(estimates - shares * mean).sum(1) / np.sum(estimates, 1)).max()
    require(error < 2e-6, "every estimate is within --tol", error=error)
    require(found.attrs["sharpened"] or np.abs(mean - q[allowed]).sum() < 2e-6 * q.sum(),
            "the barycenter is the estimates' mean")
    if rho or found.attrs["config"].count("debias"):
        return
    require(np.ptp(weights @ duals) < 1e-6, "the duals obey the constraint")
    require(abs(found.cost_lower_bound - lower - reg * (weights @ duals).min()) < 1e-7 * found.cost,
            "the lower bound is the duals'", found=found.cost_lower_bound, lower=lower)
    exact = weights @ [wbary.transport(mass, q, cost=np.minimum(costs, 1e3 * found.cost + reg),
                                       method="exact").cost_lower_bound for mass in stack]
    require(exact <= found.cost * (1 + 1e-9), "the upper bound holds", cost=found.cost, exact=exact)
    require(not found.attrs["sharpened"] or found.cost <= 1.0101 * exact,
            "a sharpened barycenter's cost is within 1% of its own", cost=found.cost, exact=exact)


def _check_pair(stack: Array, costs: Array, found: Any) -> None:
    f, g = found["potentials/source"].ravel(), found["potentials/target"].ravel()
    require(found.converged and (f[:, None] + g <= costs + 1e-9 * np.ptp(f)).all(),
            "the potentials are feasible")
    source, target, mass = (found[f"sparse_plan/{name}"] for name in ("source", "target", "mass"))
    require(all(np.abs(np.bincount(ends, mass, len(f)) - wanted).sum() < 1e-9
                for ends, wanted in zip((source, target), stack)), "a plan has its marginals")
    bounds = mass @ costs[source, target], stack[0] @ f + stack[1] @ g
    require(np.allclose(bounds, found.cost, 1e-7, 0), "an exact plan is optimal", bounds=bounds)


def check_support(random: Random, kind: str, model: str, is_masked: bool) -> None:
    places, costs, keywords = _space(random, kind)
    centres = random.uniform(.3, .7, (3, 1, 2))
    stack = np.exp(-((places - centres) ** 2).sum(2) / .03) + random.choice([0, .01])
    stack *= random.random(stack.shape) < random.choice([1, .7])
    allowed = (np.linalg.norm(places - .5, axis=1) > .12) | (not is_masked)
    given = np.where(allowed, stack, random.choice([np.nan, 1]))
    stack *= allowed
    if kind == "parts":
        left = places[:, 0] < .4
        factors = np.where(left, 1 / (stack @ left)[:, None], 2 / (stack @ ~left)[:, None])
        stack, given = stack * factors, given * factors
    shape = (26, 26) if kind == "grid" else (-1,)
    keywords |= {"mask": allowed.reshape(shape)} if is_masked else {}
    given = given.reshape(3, *shape)
    rho = float(np.median(costs[np.isfinite(costs)])) if model == "unbalanced" else None
    stack = stack if rho else stack / stack.sum(1, keepdims=True)
    if model == "pair":
        return _check_pair(stack, costs, wbary.transport(*given[:2], method="exact",
                                                         save="sparse-plan", **keywords))
    weights = random.dirichlet(np.full(3, 3))
    found = wbary.barycenter(given, weights=weights, unbalanced=rho, save="duals", **keywords,
                             graph=random.choice(["auto", "path"]),
                             **({"debias": True} if model == "debiased" else {}))
    _check_barycenter(stack, costs, allowed, weights, rho, found)


def check_supports(random: Random) -> None:
    """One seed in twenty, since each takes a second."""
    if random.random() < .05:
        model = random.choice(["balanced", "balanced", "unbalanced", "debiased", "pair"])
        kind = random.choice([each for each in KINDS if (each, model) != ("geodesic", "debiased")])
        check_support(random, kind, model, bool(random.random() < .4))
