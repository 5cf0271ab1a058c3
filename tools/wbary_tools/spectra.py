"""Barycenters of long spectra: against NumPy's quantile formula, and at scale."""
from __future__ import annotations

import numpy as np

from .calls import import_package, timed
from .limits import measured
from .program import Array, solve, table
from .workloads import Workloads, unit_mass


def spectra(count: int, axis: Array, peaks: int = 60) -> Array:
    """Narrow peaks, whose places drift and whose heights vary from one spectrum to the next."""
    random = np.random.RandomState(0)
    centres, heights = random.uniform(.03, .97, peaks), random.lognormal(0, 1, peaks)
    width = max(3e-4, 3 / len(axis))
    stack = np.zeros((count, len(axis)))
    for row in stack:
        for centre, height in zip(centres + random.normal(0, 2e-3, peaks),
                                  heights * random.lognormal(0, .3, peaks)):
            near = slice(*np.searchsorted(axis, [centre - 9 * width, centre + 9 * width]))
            row[near] += height * np.exp(-((axis[near] - centre) / width) ** 2 / 2)
    return stack


def by_quantiles(stack: Array) -> Array:
    """The mean of the quantile functions, at every level where one of them bends."""
    edges = np.arange(stack.shape[1] + 1.)
    sums = np.pad(unit_mass(stack).cumsum(1), ((0, 0), (1, 0)))
    levels = np.unique(sums)
    places = np.mean([np.interp(levels, row, edges) for row in sums], 0)
    return np.diff(np.interp(edges, places, levels))


def rounds(workloads: Workloads) -> str:
    output = workloads.scratch / "spectra.h5"
    stack = spectra(12, np.linspace(0, 1, 20000))
    long = workloads.save("long", stack)
    seconds, truth = timed(lambda: by_quantiles(stack), 1)
    runs = [solve(["barycenter", long], output) for _ in range(5)]
    # The formula bridges an empty stretch with the mass beside it, so compare by W1, in bins.
    if np.abs(np.cumsum(runs[0]["barycenter"] - truth)).sum() > 2:
        raise RuntimeError("the barycenter of spectra differs from NumPy's")
    wall = np.median([run["wall"] for run in runs])
    rows = [["Twelve of 20,000 bins, no flags", runs[0]["rounds"], f"{wall:.2g} s",
             f"{seconds:.2g} s", f"**{seconds / wall:.1f}×**"]]
    wbary = import_package()[0]
    call = timed(lambda: wbary.barycenter(stack), 1)[0]
    rows.append(["The same, as a call from Python", runs[0]["rounds"], f"{call:.2g} s",
                 f"{seconds:.2g} s", f"**{seconds / call:.1f}×**"])
    jobs = [("The same, `--method exact`", [long, "--method", "exact"]),
            *((f"The same, reg {reg:g}", [long, "--reg", reg]) for reg in (1e-11, 1e-9, 1e-7, 1e-5,
                                                                           1e-3))]
    even = np.linspace(0, 1, 1000)
    for name, axis in (("even", even), ("uneven", even + .02 * even * (1 - even))):
        args = [workloads.save(name, spectra(4, axis, 12)), "--support",
                workloads.save(f"{name}-axis", axis[:, None])]
        jobs += [(f"Four of 1,000 bins, {name} axis, no flags", args),
                 ("The same, reg 1e-6", [*args, "--reg", 1e-6])]
    for name, args in jobs:
        result = solve(["barycenter", *args], output)
        rows.append([name, result["rounds"], f"{result['wall']:.2g} s", "", ""])
    return table(["Spectra", "Rounds", "wbary", "NumPy's quantile formula", "Ratio"], rows)


def at_scale(workloads: Workloads) -> str:
    rows = []
    for count, bins, runs in ((250, 25000, [0]), (1000, 25000, [0]), (1000, 100000, [0, 2, 8])):
        path = workloads.save("many", spectra(count, np.linspace(0, 1, bins)))
        for ranks in runs:
            result = measured(workloads, ["barycenter", path], ranks)
            rows.append([f"{count:,} of {bins:,} bins", ranks or 1, result["rounds"],
                         f"{result['wall']:.2g} s", f"{result['memory'] / 1e6:,.0f} MB"])
    return table(["Spectra", "Ranks", "Rounds", "Whole process", "Largest rank's memory"], rows)
