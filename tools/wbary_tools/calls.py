"""Races the Python package against POT, call for call, with the same arguments."""
from __future__ import annotations

import importlib
import os
import signal
import statistics
import sys
import threading
import time
import warnings
from operator import attrgetter
from typing import Any, Callable

import numpy as np
import ot

from .program import BINARY, Array, table
from .workloads import Workloads, unit_mass

SIZES = (10, 100, 1000)


def timed(call: Callable[[], Any], budget: float) -> tuple[float, Any]:
    """The median of as many calls as fit in the budget, and the answer."""
    time.sleep(.12)  # The other side's idle threads stop spinning.
    times: list[float] = []
    while sum(times) < budget:
        began = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - began)
    return statistics.median(times), answer


def gap(answer: Any, truth: Any) -> float:
    return float(np.abs(answer - truth).sum() / np.abs(truth).sum())


def time_to_reach(function: Any, args: tuple[Any, ...], truth: Array) -> float:
    """With the loosest threshold that gives an error of 1e-6."""
    threshold = next(each for each in np.logspace(-4, -12, 25)
                     if gap(function(*args, numItermax=10**6, stopThr=each), truth) <= 1e-6)
    return timed(lambda: function(*args, numItermax=10**6, stopThr=threshold), 1)[0]


def scattered(bins: int, count: int) -> tuple[Array, Array]:
    """Histograms of two bumps, as columns, and random places for their bins in a square."""
    random = np.random.RandomState(0)
    points, centres = random.rand(bins, 2), random.uniform(.15, .85, (count, 2, 1, 2))
    rows = np.exp(-((points - centres) ** 2).sum(3) / .02).sum(1) + 1e-3
    return np.ascontiguousarray(unit_mass(rows).T), points


def arguments(bins: int) -> dict[str, tuple[Any, ...]]:
    A, x = scattered(bins, 4)
    y, side = x[::-1] ** 2, round(bins ** .5)
    M, (a, b) = ot.dist(x), A.T[:2].copy()
    images = unit_mass(A.T[:, :side ** 2] if side ** 2 <= bins else np.resize(A.T, (4, side ** 2)))
    line = x[:, 0].copy(), y[:, 1].copy(), a, b
    return {"dist": (x, y), "unif": (bins,), "emd": (a, b, M), "emd2": (a, b, M), "emd_1d": line,
            "emd2_1d": line, "wasserstein_1d": line, "sinkhorn": (a, b, M, 1e-2),
            "sinkhorn2": (a, b, M, 1e-2), "sinkhorn_unbalanced": (a, b, M, 1e-2, 1.),
            "sinkhorn_unbalanced2": (a, b, M, 1e-2, 1.),
            "bregman.empirical_sinkhorn_divergence": (x, y, 1e-2), "barycenter": (A, M, 1e-2),
            "bregman.barycenter_debiased": (A, M, 1e-2), "barycenter_unbalanced": (A, M, 1e-2, 1.),
            "bregman.convolutional_barycenter2d": (images.reshape(4, side, side), 1e-2),
            "bregman.convolutional_barycenter2d_debiased": (images.reshape(4, side, side), 1e-2),
            "lp.free_support_barycenter": ([x, y], [a, b], x + .1)}


def import_package() -> tuple[Any, Any]:
    """`wbary` and `wbary.pot`, from the build."""
    sys.path.insert(0, str(BINARY.parent / "python"))
    return importlib.import_module("wbary"), importlib.import_module("wbary.pot")


class Calls:
    def __init__(self, workloads: Workloads) -> None:
        self.wbary, self.ours = import_package()
        self.workloads = workloads

    def race(self, name: str, args: tuple[Any, ...], budget: float) -> list[tuple[float, Any]]:
        functions = map(attrgetter(name), (self.ours, ot))
        return [timed(lambda: function(*args), budget) for function in functions]

    def headlines(self) -> str:
        A, points = scattered(1000, 8)
        line = np.arange(1000.)[:, None]
        bumps = unit_mass(np.exp(-(line - np.linspace(200, 800, 8)).T ** 2 / 5000) + 1e-3).T
        races: list[tuple[str, str, tuple[Any, ...]]] = [
            ("Four shapes, 64²", "bregman.convolutional_barycenter2d",
             (unit_mass(self.workloads.shapes()[:, ::2, ::2]), 1e-3))]
        for label, columns, x in (("1,000 bins on a line", bumps, line),
                                  ("1,000 scattered bins", A, points)):
            M = ot.dist(x) / ot.dist(x).max()
            races += [(f"{label}, eight histograms", "barycenter", (columns.copy(), M, 1e-3)),
                      (label, "sinkhorn", (*columns.T[[0, 7]], M, 1e-3))]
        rows = []
        for label, name, args in races:
            truth = attrgetter(name)(self.ours)(*args, stopThr=1e-11)
            (ours, answer), (theirs, their_answer) = self.race(name, args, 1)
            rows.append([label, f"`{name.split('.')[-1]}`", f"{1e3 * ours:.3g} ms",
                         f"{gap(answer, truth):.0e}", f"{1e3 * theirs:,.0f} ms",
                         f"{gap(their_answer, truth):.0e}", f"**{theirs / ours:,.0f}×**", ""])
            if theirs < 1:
                ours, theirs = (time_to_reach(attrgetter(name)(side), args, truth)
                                for side in (self.ours, ot))
                rows[-1][-1] = f"**{theirs / ours:,.0f}×**"
        return table(["At reg 1e-3", "Function", "wbary", "Its error", "POT", "Its error", "Ratio",
                      "Both to 1e-6"], rows)

    def each_function(self) -> str:
        ratios: dict[str, list[str]] = {}
        for bins in SIZES:
            for name, args in arguments(bins).items():
                (ours, _), (theirs, _) = self.race(name, args, .1)
                ratios.setdefault(name, []).append(f"{theirs / ours:,.1f}×")
        return table(["At reg 1e-2", *(f"{bins:,} bins" for bins in SIZES)],
                     [[f"`{name.split('.')[-1]}`", *row] for name, row in ratios.items()])

    def overheads(self) -> str:
        stack = scattered(10, 2)[0].T.copy()
        rows = []
        for name, args in (("barycenter", [stack]), ("transport", stack), ("distances", [stack])):
            extras = []
            for _ in range(2000):
                began = time.perf_counter()
                result = getattr(self.wbary, name)(*args)
                extras.append(time.perf_counter() - began - result.solve_seconds)
            rows.append([f"`{name}` of 10 bins, beyond its solve",
                         f"{1e6 * statistics.median(extras):.0f} µs"])
        shapes = self.workloads.shapes(1024)
        clouds = np.random.RandomState(0).randn(2, 100000, 3)
        for label, solve in (
                ("four 1024² shapes", lambda: self.wbary.barycenter(shapes, tol=1e-300)),
                ("exact transport of 100,000 points",
                 lambda: self.wbary.transport(*clouds, points=True, method="exact"))):
            rows.append([f"From Ctrl-C to the exception, {label}",
                         f"{max(latency(solve, delay) for delay in (.3, 1, 3)):.2f} s"])
        return table(["Delay", "Time"], rows)

    def report(self) -> list[str]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [self.headlines(), self.each_function(), self.overheads()]


def latency(solve: Callable[[], object], delay: float) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
    began = time.perf_counter()
    try:
        solve()
    except KeyboardInterrupt:
        return time.perf_counter() - began - delay
    raise RuntimeError("the solve ended before the signal")
