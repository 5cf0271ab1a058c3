"""Regularized and unbalanced problems, by plain loops and from their definitions."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..program import Array
from .linear import without_offsets


def log_sum(terms: Array, axis: int) -> Array:
    top = np.nan_to_num(terms.max(axis, keepdims=True), neginf=0)
    return np.log(np.exp(terms - top).sum(axis)) + top.squeeze(axis)


@dataclass
class Entropic:
    plan: Array
    value: float
    """With the entropy, and without the costs' offsets."""
    offset: float
    slack: float
    """How far the value may be from the optimum."""


def entropic(a: Array, b: Array, costs: Array, reg: float) -> Entropic:
    """Sinkhorn's and Newton's steps in turn, from larger regularizations down."""
    used = np.ix_(a > 0, b > 0)
    costs, offset = without_offsets(a, b, costs)
    plan = np.zeros(costs.shape)
    a, b, costs = a[a > 0] / a.sum(), b[b > 0] / b.sum(), costs[used]
    spread = costs[np.isfinite(costs)].max(initial=0)

    def at(g: Array, stage: float) -> tuple[Array, float]:
        rows = log_sum(g - costs / stage, 1)
        return g - costs / stage + (np.log(a) - rows)[:, None], a @ (np.log(a) - rows) + b @ g

    g = np.log(b)
    for stage in reg * 8. ** np.arange(int(np.log(max(spread / reg, 1)) / np.log(8)), -1, -1):
        for _ in range(60):
            g = g + np.log(b) - log_sum(at(g, stage)[0], 0)
            g -= g[b.argmax()]
            logs, value = at(g, stage)
            moved = np.exp(logs)
            error = np.abs(moved.sum(0) - b).sum()
            if not error >= (1e-14 if stage == reg else 1e-9):
                break
            scaled = moved / np.sqrt(a)[:, None] / np.sqrt(b)
            hessian = np.diag(moved.sum(0) / b + 1e-13) - scaled.T @ scaled
            step = np.linalg.lstsq(hessian, (b - moved.sum(0)) / np.sqrt(b), 0)[0] / np.sqrt(b)
            step -= step[b.argmax()]
            trials = (g + share * step.clip(-30, 30) for share in 4. ** -np.arange(6))
            g = next((trial for trial in trials if at(trial, stage)[1] >= value - 1e-15), g)
        g = g if stage == reg else np.log(b) + 8 * (g - np.log(b))
    plan[used] = moved
    rounding = 1e-14 * (1 + b @ np.abs(g) - a @ np.log(a))
    # Until the loop has converged, the potentials may yet have to move by the costs' whole range.
    reach = spread if error > 1e-13 else min(spread, reg * (np.ptp(g) + 40))
    return Entropic(plan, reg * value, offset, error * reach + reg * rounding)


def unbalanced_plan(a: Array, b: Array, costs: Array, reg: float, rho: float) -> Array:
    costs = np.where(np.outer(a > 0, b > 0), costs, np.inf) / reg
    power, g = rho / (rho + reg), np.zeros(len(b))
    for _ in range(int(15 / (1 - power))):
        f = np.nan_to_num(power * (np.log(a) - log_sum(g - costs, 1)), False, 0, 0, 0)
        g = np.nan_to_num(power * (np.log(b) - log_sum(f[:, None] - costs, 0)), False, 0, 0, 0)
    return np.exp(f[:, None] + g - costs)


def kl(p: Array, q: Array) -> float:
    p, q = p.astype(np.longdouble), q.astype(np.longdouble)
    excess = (p - q) / q
    terms = np.where(np.abs(excess) < 1e-5, q * excess ** 2 * (.5 - excess / 6),
                     p * np.log(p / q) - p + q)
    return float(np.where(p > 0, terms, q).sum())


def plan_cost(plan: Array, costs: Array) -> float:
    return float((plan.astype(np.longdouble) * np.where(plan > 0, costs, 0)).sum())


def unbalanced_value(plan: Array, a: Array, b: Array, costs: Array, rho: float) -> float:
    """Of any plan, so it is an upper bound."""
    wide = plan.astype(np.longdouble)
    return plan_cost(plan, costs) + rho * (kl(wide.sum(1), a) + kl(wide.sum(0), b))


def unbalanced_gain(mass: Array, potential: Array, rho: float) -> Array:
    """The terms of the dual value, for one marginal."""
    return -rho * mass[mass > 0] * np.expm1(-potential[mass > 0].astype(np.longdouble) / rho)


def plan_of_dual(mass: Array, costs: Array, dual: Array, reg: float, power: float = 1) -> Array:
    """The plan that an agent's dual vector stands for, as the manual's method page defines it."""
    costs = costs.astype(np.longdouble)
    floors = np.nan_to_num(costs.min(1, keepdims=True), posinf=0)
    exponents = dual - (costs - floors) / reg
    rows = power * (np.log(mass) - log_sum(exponents, 1)) - (1 - power) * floors[:, 0] / reg
    return np.exp(np.where(np.isfinite(rows), rows, -np.inf)[:, None] + exponents)
