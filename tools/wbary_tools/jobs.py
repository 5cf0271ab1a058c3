"""Whole jobs at the default tolerance, beside any other build."""
from __future__ import annotations

import statistics
from pathlib import Path
from typing import Iterator, NamedTuple, Optional

import numpy as np

from .program import BINARY, FASHION, Array, Result, solve, table
from .workloads import Workloads, clouds, off_text, peaks, shortest_paths, surface

SECONDS_A_JOB = 4  # Each build repeats a job for about so long.


class Job(NamedTuple):
    name: str
    inputs: list[Array]
    line: str = "barycenter"
    ranks: int = 0
    is_new: bool = False  # The release cannot do it, so a baseline is not tried.


def jobs(workloads: Workloads) -> Iterator[Job]:
    shapes, photographs = workloads.shapes, workloads.photographs
    yield Job("Four shapes, 128²", [shapes()])
    yield Job("Four shapes, 256²", [shapes(256)])
    yield Job("Four shapes, 1024²", [shapes(1024)])
    yield Job("Three photographs, 512²", [photographs(512)])
    yield Job("Four brain maps", [workloads.brain_maps()])
    volumes = np.load(workloads.generate("volumes", 4, 128))
    yield Job("Four volumes, 128³", [volumes])
    yield Job("The same on two ranks", [volumes], ranks=2)
    yield Job("One of them, split over two ranks", [volumes[:1]], ranks=2)
    yield Job("Eight shapes, 128², on a ring", [np.r_[shapes(), shapes()[:, ::-1]]],
              "barycenter --graph ring")
    yield Job("500 digits", [workloads.digits()])
    yield Job("6,000 Fashion-MNIST images", [], f"barycenter {FASHION} --select :6000")
    yield Job("The same on two ranks", [], f"barycenter {FASHION} --select :6000", 2)
    yield Job("Ten nested ellipses, `--epsilon 1e-6`", [workloads.ellipses()],
              f"barycenter --spacing {1 / 60} --epsilon 1e-6")
    yield Job("7,000 survey rows in six groups", workloads.survey(), "barycenter --points")
    yield Job("Eight clouds of 1,000 points in 10-D",
              [part for cloud in clouds(4000, 10) for part in np.split(cloud, 4)],
              "barycenter --points")
    yield Job("`transport` between photographs, 256²", [photographs(256)], "transport --select 0,1")
    yield Job("`distances` of 200 digits", [workloads.digits()[:200]], "distances")
    yield Job("`kmeans` of 1,000 Fashion-MNIST images", [],
              f"kmeans {FASHION} --select :1000 --clusters 10")
    random = np.random.default_rng(0)
    yield Job("`align` of a million rows in 30 columns",
              list(random.normal(random.normal(size=(10, 1, 30)), 1, (10, 100_000, 30))), "align")
    yield Job("`align` of 250 groups of 20,000 values", [random.lognormal(size=(250, 20_000, 1))],
              "align")
    yield Job("`--for-each` of 10,000 slices of four measures of 32 bins",
              [np.exp(-(np.arange(32) - random.uniform(6, 26, (4, 10_000, 1))) ** 2 / 9)],
              "barycenter --axes measure,time,x --for-each time", is_new=True)


def support_jobs(workloads: Workloads) -> Iterator[Job]:
    mesh = workloads.scratch / "mesh.off"
    vertices, faces, maps = surface(5)
    for name, flag, array in (("geodesic matrix", "cost", shortest_paths(vertices, faces) ** 2),
                              ("the vertices as `--support`", "support", vertices)):
        line = f"barycenter --{flag} {workloads.save(flag, array)}"
        yield Job(f"Eight maps on 10,242 vertices, {name}", [maps], line)
        yield Job("The same, `--reg 4`", [maps], f"{line} --reg 4")
    for vertices, faces, maps in map(surface, (5, 7)):
        mesh.write_text(off_text(vertices, faces))
        yield Job(f"Eight maps on {len(vertices):,} vertices, `--mesh`", [maps],
                  f"barycenter --mesh {mesh}", is_new=True)
    for count, axes in (100_000, 3), (20_000, 10), (20_000, 50), (100_000, 50):
        yield Job(f"A pair of {count:,} points in {axes}-D", list(clouds(count, axes)),
                  "transport --points", is_new=count * axes > 10 ** 6)
    yield Job("Four 256² images of 20 dots", [peaks(4, 256 ** 2).reshape(4, 256, 256)])
    yield Job("Four shapes, 256², `--debias`", [workloads.shapes(256)], "barycenter --debias")
    yield Job("Eight spectra of 20 peaks, `--debias`", [peaks(8, 500)], "barycenter --debias",
              is_new=True)
    yield Job("Four shapes, 128², `--cost euclidean`", [workloads.shapes()],
              "barycenter --cost euclidean")
    yield Job("The same, `--reg 0.008`", [workloads.shapes()],
              "barycenter --cost euclidean --reg 0.008")
    for count in (2000, 20_000):
        yield Job(f"`kmeans` of {count:,} measures of 8 bins", [
            np.random.default_rng(0).gamma(1 + 9 * np.eye(5, 8)[np.arange(count) % 5])],
            "kmeans --clusters 5")


TABLES = {"jobs": jobs, "supports": support_jobs}


def require_agreement(name: str, result: Result, other: Result) -> None:
    """The bounds of any two runs must overlap."""
    for lower, upper in ("cost_lower_bound", "cost"), ("lower_bounds", "distances"):
        if lower in result and not np.all((result[lower] <= other[upper] * (1 + 1e-12))
                                          & (other[lower] <= result[upper] * (1 + 1e-12))):
            raise RuntimeError(f"{name}: two runs disagree")


def report(name: str, workloads: Workloads, baseline: Optional[Path]) -> str:
    rows = []
    for job in TABLES[name](workloads):
        binaries = [BINARY, *([baseline] if baseline and not job.is_new else [])]
        command, *flags = job.line.split()
        args = [command, *(workloads.save(f"part{k}", part) for k, part in enumerate(job.inputs)),
                *flags]
        runs: list[list[Result]] = [[] for _ in binaries]
        while sum(run["wall"] for own in runs for run in own) < SECONDS_A_JOB * len(runs):
            for number, (binary, own) in enumerate(zip(binaries, runs)):
                own.append(solve(args, workloads.scratch / f"{number}.h5", job.ranks, binary))
                require_agreement(job.name, own[-1], runs[0][0])
        seconds = [statistics.median(run["wall"] for run in own) for own in runs]
        rows.append([job.name, *(cell for own, spent in zip(runs, seconds)
                                 for cell in (f"{own[0]['rounds']:,}", f"{spent:.3g} s")),
                     *(f"{other / seconds[0]:.2f}×" for other in seconds[1:]),
                     *[""] * (3 if baseline and job.is_new else 0)])
        print(*rows[-1], sep=" | ", flush=True)
    other = ["The baseline's rounds", "Its time", "Ratio"] if baseline else []
    return table(["Job", "Rounds", "Time", *other], rows)
