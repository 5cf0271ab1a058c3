"""Unregularized transport of large problems, with no flags but the cost. Each answer is checked
against the peer's or, where there is none, against its own bounds."""
from __future__ import annotations

import multiprocessing
import statistics
import time
from typing import Callable, Iterator, Sequence

import numpy as np
import ot
import scipy.stats
from scipy.spatial.distance import cdist

from .limits import measured
from .numpy_solvers import grid_cost
from .program import Array, Result, table
from .races import PATIENCE
from .workloads import Workloads, unit_mass

Peer = tuple[str, float, float | None]  # Its name, its seconds, and its answer if it finished.


def timed(name: str, solve: Callable[[], float]) -> Peer:
    """In a process of its own, which can be stopped."""
    def work() -> None:
        began = time.perf_counter()
        answer = solve()
        sender.send((name, time.perf_counter() - began, answer))
    receiver, sender = multiprocessing.Pipe(False)
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    sender.close()
    peer = receiver.recv() if receiver.poll(PATIENCE) else (name, PATIENCE, None)
    process.kill()
    process.join()
    return peer


def emd2(a: Array, b: Array, cost: Array) -> Peer:
    return timed("POT `emd2`",
                 lambda: ot.emd2(a.ravel(), b.ravel(), cost, numItermax=2 * 10**9))


def clouds(count: int, dimension: int) -> tuple[Array, Array]:
    """Independent samples of a Gaussian, and of one that is stretched, bent and moved."""
    x, y = np.random.RandomState(0).randn(2, count, dimension)
    return x, 1.3 * y + .8 * y / np.sqrt(1 + (y ** 2).sum(1, keepdims=True)) + .2


class Large:
    def __init__(self, workloads: Workloads, repeats: int) -> None:
        self.workloads, self.repeats = workloads, repeats

    def row(self, name: str, pair: Array, flags: Sequence[object],
            peer: Peer | None = None, share: float = 1e-8) -> list[str]:
        args = [self.workloads.save("a", pair[0]), self.workloads.save("b", pair[1]), *flags]
        runs: list[Result] = []
        while len(runs) < self.repeats and sum(run["wall"] for run in runs) < 2:
            runs.append(measured(self.workloads, ["transport", *args]))
            lower, upper = runs[-1]["cost_lower_bound"], runs[-1]["cost"]
            truth = peer and peer[2] or upper
            if upper - lower > share * upper or abs(1 - upper / truth) > 1.02 * share:
                raise RuntimeError(f"{name}: [{lower}, {upper}] against {peer}")
        seconds = statistics.median(run["wall"] for run in runs)
        cells = [""] * 3
        if peer:
            over = "over " * (peer[2] is None)
            cells = [peer[0], f"{over}{peer[1]:.3g} s", f"**{over}{peer[1] / seconds:.1f}×**"]
        row = [name, f"{seconds:.2g} s", f"{runs[0]['memory'] / 1e6:,.0f} MB", *cells]
        print(*row, sep=" | ", flush=True)
        return row

    def exact(self) -> Iterator[list[str]]:
        x, y = (cloud.ravel() for cloud in clouds(10**6, 1))
        yield self.row("A million samples on a line, Euclidean", (x, y),
                       ["--points", "--cost", "euclidean"],
                       timed("SciPy `wasserstein_distance`",
                             lambda: scipy.stats.wasserstein_distance(x, y)))
        pair = unit_mass(self.workloads.photographs(64)[:2] + 1.)
        yield self.row("Exact, photographs 64²", pair, ["--method", "exact"],
                       emd2(pair[0], pair[1], grid_cost(64)))
        even = np.full(5000, 1 / 5000)
        for dimension, metric in ((1, "sqeuclidean"), (1, "euclidean"), (2, "sqeuclidean"),
                                  (2, "euclidean")):
            pair = clouds(5000, dimension)
            cost = cdist(*pair, metric)
            peer = emd2(even, even, cost)
            yield self.row(f"Exact, 5,000 points in {dimension}-D, {metric}", pair,
                           ["--points", "--cost", metric], peer)
            yield self.row("The same from a matrix", (even, even),
                           ["--cost", self.workloads.save("cost", cost)], peer)

    def to_a_percent(self, count: int) -> Iterator[list[str]]:
        for dimension in (2, 3):
            yield self.row(f"To 1%, {count:,} points in {dimension}-D", clouds(count, dimension),
                           ["--points"], share=.01)
        yield self.row(f"To 1%, {count:,} points in 2-D, both from one Gaussian",
                       np.random.RandomState(0).randn(2, count, 2), ["--points"], share=.01)

    def report(self) -> str:
        return table(["Workload", "wbary", "Peak memory", "Peer", "Its time", "Ratio"],
                     [*self.exact(), *self.to_a_percent(10**4)])

    def report_largest(self) -> str:
        """These have no peer, since their cost matrices would not fit in memory."""
        pair = unit_mass(self.workloads.photographs(256)[:2] + 1.)
        rows = [self.row("Exact, photographs 256²", pair, ["--method", "exact"]),
                *self.to_a_percent(10**5)]
        return table(["Pair", "Whole process", "Peak memory"], [row[:3] for row in rows])
