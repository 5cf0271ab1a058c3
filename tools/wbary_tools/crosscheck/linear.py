"""Unregularized optima, by a simplex method in whole numbers that rounds nothing."""
from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Optional, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..program import Array

MOST_ENTRIES = 700


@dataclass
class Optimum:
    value: float
    largest_cost: float
    """Among the moves of an optimal plan. Rounding the masses changes the value by 1e-16 of it."""
    stray: float = 0
    """The least mass that must make forbidden moves."""


def _whole(values: Array) -> tuple[list[int], int]:
    """The values times a common denominator, and that."""
    ratios = [float(value).as_integer_ratio() for value in values]
    denominator = max(below for _, below in ratios)
    return [above * (denominator // below) for above, below in ratios], denominator


def _simplex(rows: Array, totals: list[int], costs: list[int]) -> dict[int, Fraction]:
    """min costs·x under rows x = totals, from artificial variables, by Edmonds's pivoting."""
    rows = rows.copy()
    right: Array = np.array(totals, object)
    artificial = (max(abs(cost) for cost in costs) + 1) << 64
    reduced = np.array(costs, object) - artificial * rows.sum(0).astype(object)
    basis, divisor, stalled = [-1 - row for row in range(len(rows))], 1, 0
    while True:
        # Bland's rule ends any run of degenerate pivots.
        column = int(reduced.argmin() if stalled < 20 else (reduced < 0).argmax())
        if reduced[column] >= 0:
            return {column: Fraction(right[row], divisor) for row, column in enumerate(basis)
                    if column >= 0 and right[row] > 0}
        entering = rows[:, column].copy()
        row = min(np.flatnonzero(entering > 0),
                  key=lambda k: (Fraction(right[k], int(entering[k])), basis[k]))
        pivot, pivot_row, pivot_right = int(entering[row]), rows[row].copy(), right[row]
        stalled = stalled + 1 if pivot_right == 0 else 0
        reduced = (reduced * pivot - reduced[column] * pivot_row.astype(object)) // divisor
        right = (right * pivot - entering.astype(object) * pivot_right) // divisor
        rows = (rows * pivot - np.outer(entering, pivot_row)) // divisor
        rows[row], right[row], basis[row], divisor = pivot_row, pivot_right, column, pivot


def multimarginal(masses: Sequence[Array], costs: Array) -> Optional[Optimum]:
    """The cheapest joint measure with these marginals, each scaled to 1. `costs` has an axis for
    each, and infinity forbids. None if it is too large."""
    costs = costs[np.ix_(*(mass > 0 for mass in masses))]
    masses = [mass[mass > 0] for mass in masses]
    if costs.size > MOST_ENTRIES:
        return _assignment(masses, costs)
    counts = [_whole(mass)[0] for mass in masses]
    total = math.prod(sum(each) for each in counts)
    rows = np.concatenate([np.arange(len(mass))[:, None] == place.ravel()
                           for mass, place in zip(masses, np.indices(costs.shape))]).astype(int)
    flat, allowed = costs.ravel(), np.isfinite(costs.ravel())
    prices, unit = _whole(np.where(allowed, flat, 0))
    forbidden = (max(abs(price) for price in prices) + 1) * total << 64
    plan = _simplex(rows, [count * (total // sum(each)) for each in counts for count in each],
                    [price if ok else forbidden for price, ok in zip(prices, allowed)])
    return Optimum(float(Fraction(sum(plan[k] * prices[k] for k in plan)) / (total * unit)),
                   max((abs(flat[k]) for k in plan if allowed[k]), default=0),
                   float(sum(plan[k] for k in plan if not allowed[k]) / total))


def without_offsets(a: Array, b: Array, costs: Array) -> tuple[Array, float]:
    """The costs less each row's and column's least, and what those add to every plan."""
    wide = np.where(np.outer(a > 0, b > 0), costs, np.inf).astype(np.longdouble)
    offset = np.longdouble(0)
    for axis, mass in ((1, a), (0, b)):
        least = np.nan_to_num(wide.min(axis, keepdims=True), posinf=0)
        wide, offset = wide - least, offset + least.ravel() @ mass / mass.sum(dtype=np.longdouble)
    return wide.astype(float), float(offset)


def _assignment(masses: Sequence[Array], costs: Array) -> Optional[Optimum]:
    if costs.shape != (len(costs),) * 2 or any(np.ptp(mass) > 0 for mass in masses):
        return None
    try:
        chosen = costs[linear_sum_assignment(without_offsets(masses[0], masses[1], costs)[0])]
    except ValueError:
        return Optimum(0, 0, 1 / len(costs))
    return Optimum(math.fsum(chosen) / len(chosen), np.abs(chosen).max())


def barycenter(masses: Sequence[Array], costs: Sequence[Array],
               weights: Array) -> Optional[Optimum]:
    """Each choice of one atom from every measure meets at its cheapest point."""
    costs = [cost[mass > 0] for cost, mass in zip(costs, masses)]
    if math.prod(map(len, costs)) > MOST_ENTRIES:
        return None
    meeting = np.zeros(costs[0].shape[1], np.longdouble)
    for cost, weight in zip(costs, weights):
        meeting = meeting[..., None, :] + weight * cost.astype(np.longdouble)
    return multimarginal([mass[mass > 0] for mass in masses], meeting.min(-1).astype(float))


def free_barycenter(masses: Sequence[Array], clouds: Sequence[Array],
                    weights: Array) -> Optional[Optimum]:
    """There they meet at their mean, which costs their weighted variance."""
    sizes = [len(cloud) for cloud in clouds]
    if math.prod(sizes) > 10 * MOST_ENTRIES:
        return None
    chosen = [cloud[place] for cloud, place in zip(clouds, np.indices(sizes))]
    return multimarginal(masses, np.zeros(sizes) + sum(
        weights[k] * weights[j] * ((chosen[k] - chosen[j]) ** 2).sum(-1)
        for k in range(len(sizes)) for j in range(k)))
