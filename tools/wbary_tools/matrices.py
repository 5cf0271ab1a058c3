"""Pairs on cost matrices that come from no grid, against POT, SciPy and the machine's own limit."""
from __future__ import annotations

from typing import Any, Callable

import numpy as np
import ot
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from .calls import import_package, timed
from .large import clouds, timed as timed_apart
from .program import Array, table

BUDGET = .15


def assignment(cost: Array) -> float:
    return float(cost[linear_sum_assignment(cost)].mean())


def a_pass(matrix: Array) -> float:
    """The time to read a matrix once, as a product with a vector does."""
    vector = np.ones(matrix.shape[1])
    return timed(lambda: matrix @ vector, .02)[0]


def cell(name: str, ours: tuple[float, Any], theirs: tuple[float, Any], error: float) -> str:
    """An answer of None is that of a peer that was stopped."""
    if theirs[1] is not None and not np.allclose(ours[1], theirs[1], error, 0):
        raise RuntimeError(f"{name}: {ours[1]} against {theirs[1]}")
    return f"**{'over ' * (theirs[1] is None)}{theirs[0] / ours[0]:.1f}×**"


def peer_time(call: Callable[[], float], is_long: bool) -> tuple[float, Any]:
    return timed_apart("", call)[1:] if is_long else timed(call, BUDGET)


def milliseconds(seconds: float) -> str:
    return f"{float(f'{1e3 * seconds:.3g}'):,g} ms"


class Matrices:
    def __init__(self) -> None:
        self.wbary, self.pot = import_package()

    def exact_cell(self, cost: Array, is_even: bool) -> str:
        count = len(cost)
        masses = np.ones((2, count)) if is_even else np.random.RandomState(1).uniform(
            .1, 1, (2, count))
        a, b = masses / masses.sum(1, keepdims=True)
        theirs = peer_time(lambda: ot.emd2(a, b, cost, numItermax=10**9), count > 1000)
        if is_even and count <= 3000:
            places = timed_apart("", lambda: assignment(cost))[1:] if count > 1000 else (
                timed(lambda: linear_sum_assignment(cost), BUDGET)[0], assignment(cost))
            theirs = min(theirs, places, key=lambda peer: peer[0])
        ours = timed(lambda: self.pot.emd2(a, b, cost), BUDGET)
        return (f"{cell('emd2', ours, theirs, 1e-9)}, {milliseconds(ours[0])}, "
                f"{ours[0] / a_pass(cost):,.0f} passes")

    def exact(self) -> str:
        rows = [[f"{count:,}", *(self.exact_cell(cdist(*clouds(count, axes), "sqeuclidean"), even)
                                 for even in (True, False) for axes in (2, 64))]
                for count in (10, 30, 128, 400, 1000, 3000)]
        rows.append(["5,000 on a line", self.exact_cell(cdist(*clouds(5000, 1)), True), "", "", ""])
        return table(["`emd2`, points", "2-D, equal masses", "64-D, equal", "2-D, uneven",
                      "64-D, uneven"], rows)

    def regularized_row(self, count: int, axes: int, reg: float) -> list[object]:
        cost, even = cdist(*clouds(count, axes), "sqeuclidean"), np.full(count, 1 / count)
        cost /= cost.max()
        theirs = peer_time(lambda: ot.sinkhorn2(even, even, cost, reg, numItermax=10**6),
                           count > 1000 and axes > 2 and reg < 1e-2)
        ours = timed(lambda: self.pot.sinkhorn2(even, even, cost, reg), BUDGET)
        rounds = self.pot.sinkhorn2(even, even, cost, reg, log=True)[1]["niter"]
        exponents, kernel = -cost / reg, np.empty_like(cost)
        floor = timed(lambda: np.exp(exponents.clip(-700), kernel), .02)[0] + rounds * a_pass(cost)
        return [f"{count:,} in {axes}-D", f"{reg:g}", rounds, milliseconds(ours[0]),
                milliseconds(floor), cell("sinkhorn2", ours, theirs, 1e-6)]

    def regularized(self) -> str:
        return table(["`sinkhorn2`, points", "reg", "Rounds", "wbary", "Floor", "Against POT"],
                     [self.regularized_row(count, axes, reg) for count in (256, 2000)
                      for axes in (2, 64) for reg in (5e-2, 1e-2, 1e-3)])

    def batch(self) -> str:
        x, y = np.random.RandomState(0).randn(2, 10000, 32, 8)
        costs, even = np.stack([cdist(*pair, "sqeuclidean") for pair in zip(x, y)]), ot.unif(32)
        ours = timed(lambda: self.wbary.batch(costs).cost, 1)
        scipy = (timed(lambda: [linear_sum_assignment(cost) for cost in costs], 1)[0],
                 [assignment(cost) for cost in costs])
        pot = timed(lambda: [ot.emd2(even, even, cost) for cost in costs], 1)
        return table(["`wbary.batch`", "wbary", "Passes", "A loop over SciPy", "A loop over POT"], [
            ["10,000 problems of 32×32", milliseconds(ours[0]),
             f"{ours[0] / a_pass(costs.reshape(10000, -1)):.0f}", cell("batch", ours, scipy, 1e-9),
             cell("batch", ours, pot, 1e-9)]])

    def report(self) -> list[str]:
        return [self.exact(), self.regularized(), self.batch()]
