"""Whole jobs at the default tolerance, too large for the peers, beside any other build."""
from __future__ import annotations

import statistics
from pathlib import Path
from typing import Callable, Iterator

import numpy as np

from .large import clouds
from .program import BINARY, Array, Result, solve, table
from .races import LONG_RUN
from .workloads import Workloads

Job = tuple[str, str, Array, list[object]]


def on_grids(workloads: Workloads) -> Iterator[Job]:
    shapes, photographs, whole = workloads.shapes, workloads.photographs, "barycenter"
    yield "Four shapes, 128², reg 2e-4", whole, shapes(), ["--reg", 2e-4]
    yield "Four shapes, 256², reg 1.5e-5", whole, shapes(256), ["--reg", 1.5e-5]
    yield "Three photographs, 512², reg 2e-4", whole, photographs(512), ["--reg", 2e-4]
    yield "Four shapes, 1024², reg 2e-4", whole, shapes(1024), ["--reg", 2e-4]
    yield "Four shapes, 1024², no flags", whole, shapes(1024), []
    yield "Four brain maps, reg 2.6e-4", whole, workloads.brain_maps(), ["--reg", 2.6e-4]
    yield ("A pair of photographs, 256², reg 2e-4", "transport", photographs(256),
           ["--select", "0,1", "--reg", 2e-4])
    yield ("Eight shapes, 128², on a ring, reg 2e-4", whole, np.r_[shapes(), shapes()[:, ::-1]],
           ["--graph", "ring", "--reg", 2e-4])
    yield "500 digits, 28², reg 2e-3", whole, workloads.digits(), ["--reg", 2e-3]
    yield ("Ten nested ellipses, 60², `--epsilon 1e-6`", whole, workloads.ellipses(),
           ["--spacing", 1 / 60, "--epsilon", 1e-6])


def on_samples(workloads: Workloads) -> Iterator[Job]:
    """A list holds clouds."""
    yield "7,000 survey rows in six groups", "barycenter", workloads.survey(), ["--points"]
    x, y = clouds(4000, 2)
    yield ("Four clouds of 2,000 points in 2-D", "barycenter", [*np.split(x, 2), *np.split(y, 2)],
           ["--points"])
    yield "Two clouds of 512 points in 3,072-D", "transport", list(clouds(512, 3072)), ["--points"]
    yield "All pairs of 200 digits", "distances", workloads.digits()[:200], []


def require_agreement(name: str, result: Result, reference: Result) -> None:
    """Any two bounds must overlap, and at one regularization the answers are the same."""
    lower, upper = ("cost_lower_bound", "cost") if "cost" in result else ("lower_bounds",
                                                                          "distances")
    right = np.all((result[lower] <= reference[upper] * (1 + 1e-12))
                   & (reference[lower] <= result[upper] * (1 + 1e-12)))
    if "epsilon" in result["config"]:
        right = right and result["cost"] - result["cost_lower_bound"] <= 1e-6
    elif result["reg"] == reference["reg"]:
        key = "barycenter" if "barycenter" in result else upper
        # Clouds leave gaps between their cells, which magnify the disagreement some twenty times.
        most = 1e-4 if "points = true" in result["config"] else 1e-5
        right = right and np.abs(result[key] - reference[key]).sum() <= most
    if not right:
        raise RuntimeError(f"{name}: a timed run disagrees with the reference")


def time_jobs(workloads: Workloads, repeats: int, baseline: Path | None,
              jobs: Callable[[Workloads], Iterator[Job]]) -> str:
    output, rows = workloads.scratch / "job.h5", []
    binaries = [BINARY, *([baseline] if baseline else [])]
    for name, kind, stack, flags in jobs(workloads):
        parts = stack if isinstance(stack, list) else [stack]
        args = [kind, *(workloads.save(f"part{k}", part) for k, part in enumerate(parts)), *flags]
        is_exact = kind != "barycenter" and "--reg" not in flags
        reference = solve([*args, *(["--method", "exact"] if is_exact else ["--tol", "1e-7"])],
                          output)
        times: list[list[float]] = [[] for _ in binaries]
        rounds = [0 for _ in binaries]
        for _ in range(3 * repeats):
            for side, binary in enumerate(binaries):
                if sum(times[side]) < LONG_RUN:
                    result = solve(args, output, binary=binary)
                    require_agreement(name, result, reference)
                    times[side].append(result["wall"])
                    rounds[side] = result["rounds"]
        seconds = [statistics.median(side) for side in times]
        rows.append([name, *(cell for count, spent in zip(rounds, seconds)
                             for cell in (f"{count:,}", f"{spent:.3g} s")),
                     *(f"{other / seconds[0]:.2f}×" for other in seconds[1:])])
        print(*rows[-1], sep=" | ", flush=True)
    other = ["The baseline's rounds", "Its time", "Ratio"] if baseline else []
    return table(["Job", "Rounds", "Whole process", *other], rows)
