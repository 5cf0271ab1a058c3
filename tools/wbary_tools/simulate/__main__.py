"""A simulation: the real jobs on a model of a 10 Gb/s cluster, with one core a node."""
from __future__ import annotations

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple, Optional

import matplotlib.figure
import numpy as np

from ..program import Array, Result, table
from . import real_ranks
from .cluster import FOLDER, Cluster, Recording, Times, quickest_pace, seconds_on_one_node
from .jobs import JOBS, Job, command

MOST_FOR_SIMGRID = 64  # Nodes. Beyond that it takes many minutes.
LEAST_RUNS = 8


class Case(NamedTuple):
    job: Job
    many: Recording


class Run(NamedTuple):
    times: Times
    on_one_node: float


class Row(NamedTuple):
    name: str
    nodes: int
    runs: list[Run]
    shares: list[float]  # This and the rest are of the first run.
    balance: float
    simgrid: Optional[float]  # Its time for the solve, over ours.


def _require_same(one: Result, many: Result, what: str) -> None:
    """To the bit, unless agents were split."""
    is_split = np.max(many.get("agents/ranks", 1)) > 1
    for key in {"barycenter", "labels", "cost"} & set(one):
        if not np.allclose(one[key], many[key], 1e-4 * is_split, 1e-9 * is_split):
            raise RuntimeError(f"{what}: its {key} differs from that of one node")


def _record(keys: list[str], digits: Optional[Path], scratch: Path) -> list[Case]:
    """One after the other, since two at once disturb each other's ranks unevenly."""
    return [Case(JOBS[key], Recording(command(key, JOBS[key].measures or nodes, scratch, digits),
                                      nodes, scratch, JOBS[key].sample))
            for key in keys for nodes in JOBS[key].nodes]


def _progress(spans: Array, runs: Array) -> Array:
    return np.minimum(np.minimum(spans, runs / 2), np.maximum(spans, runs) / LEAST_RUNS)


def _time_alone(cases: list[Case], seconds: float) -> dict[str, list[Recording]]:
    """Times each sample, and each job on one node, for so long and at least LEAST_RUNS times.

    A long job stops sooner, once it has run twice and for LEAST_RUNS times as long.
    All take turns, so that each meets the host's quiet spells. It returns the runs on one node.
    """
    bases: dict[str, list[Recording]] = {}
    timers: list[Callable[[], None]] = []

    def run_base(many: Recording) -> None:
        bases[str(many.arguments)].append(Recording(many.arguments, 1, many.folder.parent))

    for many in (case.many for case in cases if case.job.sample > 0):
        timers.append(many.run_alone)
        if str(many.arguments) not in bases:
            bases[str(many.arguments)] = []
            timers.append(partial(run_base, many))
    used, runs = np.zeros((2, len(timers)))
    while timers and (progress := _progress(used / seconds, runs)).min() < 1:
        turn, begun = progress.argmin(), time.monotonic()
        timers[turn]()
        used[turn] += time.monotonic() - begun
        runs[turn] += 1
    return bases


def _rows(keys: list[str], options: argparse.Namespace, cluster: Cluster,
          scratch: Path) -> list[Row]:
    rows: list[Row] = []
    for _ in range(options.runs):
        cases = _record(keys, options.digits, scratch)
        bases = _time_alone(cases, options.seconds)
        for number, (job, many) in enumerate(cases):
            many.calibrate()
            seconds = many.work(cluster) * many.nodes
            if one := bases.get(str(many.arguments)):
                _require_same(one[0].result, many.result, f"{job.name} on {many.nodes} nodes")
                seconds = seconds_on_one_node(one, cluster)
            times = many.replay(cluster)
            if number == len(rows):
                simgrid = (many.replay(cluster, on_simgrid=True).solve / times.solve
                           if many.nodes <= MOST_FOR_SIMGRID else None)
                rows.append(Row(job.name, many.nodes, [], many.shares(cluster, times.solve),
                                many.balance(), simgrid))
            rows[number].runs.append(Run(times, seconds))
            print(f"{job.name}, {many.nodes} nodes: {times.solve:.4g} s against {seconds:.4g} s",
                  flush=True)
    return rows


def _report(rows: list[Row], cluster: Cluster) -> str:
    solves = table(
        ["Simulated", "Nodes", "One node", "Solve", "Efficiency", "Work", "Waiting", "Bandwidth",
         "Latency", "Balance", "SimGrid"],
        [[row.name, f"{row.nodes:,}",
          ", ".join(f"{run.on_one_node:.3g}" for run in row.runs) + " s",
          ", ".join(f"{run.times.solve:.3g}" for run in row.runs) + " s",
          ", ".join(f"{run.on_one_node / row.nodes / run.times.solve:.0%}" for run in row.runs),
          *(f"{share:.0%}" for share in (*row.shares, row.balance)),
          f"{row.simgrid - 1:+.1%}" if row.simgrid else ""] for row in rows])
    jobs = table(["Simulated", "Nodes", "From start to exit", "Reading", "Writing"],
                 [[row.name, f"{row.nodes:,}",
                   ", ".join(f"{sum(run.times):.3g}" for run in row.runs) + " s",
                   *(", ".join(f"{run.times[part] / sum(run.times):.0%}" for run in row.runs)
                     for part in (0, 2))] for row in rows])
    return f"{solves}\n{jobs}\nA node's pace is {1e6 * cluster.pace:.2f} µs.\n"


def _draw(rows: list[Row]) -> None:
    figure = matplotlib.figure.Figure(figsize=(7.5, 1.2 + .3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    names = [f"{row.name.replace('`', '')}, {row.nodes:,} nodes" for row in rows]
    shares = 100 * np.array([row.shares for row in rows])
    for k, cause in enumerate(("work", "waiting", "bandwidth", "latency")):
        axes.barh(names, shares[:, k], left=shares[:, :k].sum(1), label=cause)
    axes.invert_yaxis()
    axes.set(xlim=(0, 100), xlabel="% of the solve's time, simulated at 10 Gb/s")
    figure.legend(loc="upper right", ncols=4)
    axes.set_title(" ")
    figure.savefig(FOLDER / "scaling.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/simulate", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*JOBS, "real"], default=list(JOBS),
                        help="real compares the simulation with two real ranks, and needs root")
    parser.add_argument("--runs", type=int, default=1, help="how often each job is recorded")
    parser.add_argument("--seconds", type=float, default=20,
                        help="for how long a run times one node, and a sample of the ranks")
    parser.add_argument("--latency", type=float, default=2, help="of a link, in microseconds")
    parser.add_argument("--files", type=float, default=1, help="a node's file speed, in GB/s")
    parser.add_argument("--pace", type=float, help="a node's speed, as a report gives it in "
                        "microseconds (default: this machine's at its quickest)")
    parser.add_argument("--digits", type=Path, help="a stack to take the distances of (default: "
                        "Fashion-MNIST, which takes far longer)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        pace = options.pace / 1e6 if options.pace else quickest_pace(command("large", 1, scratch),
                                                                     scratch)
        cluster = Cluster(pace, 10, options.latency, options.files)
        keys = [key for key in options.only if key in JOBS]
        rows = _rows(keys, options, cluster, scratch) if keys else []
        report = _report(rows, cluster) if rows else ""
        if "real" in options.only:
            report += real_ranks.report(scratch)
    if rows:
        _draw(rows)
    (FOLDER / "report.md").write_text(report)
    print(f"{report}\nwrote report.md{' and scaling.png' * bool(rows)} in {FOLDER}")


if __name__ == "__main__":
    main()
