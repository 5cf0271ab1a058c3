"""A simulation: the real jobs on a model of a 10 Gb/s cluster, with one core a node."""
from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple, Optional

import matplotlib.figure
import numpy as np

from ..program import Result, table
from . import real_ranks, trace
from .cluster import FOLDER, Cluster, Recording, Times, quickest_pace
from .jobs import JOBS, command

SAMPLE = 4  # Ranks of a job that are timed alone.
MOST_FOR_SIMGRID = 64  # Nodes. Beyond that it takes many minutes.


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


def _measure(many: Recording, one: list[Recording], seconds: float) -> None:
    """Times the sample and one node by turns, each for so long. `one` may have its runs already."""
    left = {"sample": seconds, "one": 0 if one else seconds}
    while max(left.values()) > 0:
        begun, turn = time.monotonic(), max(left, key=left.__getitem__)
        if turn == "sample":
            many.run_alone()
        else:
            one.append(Recording(many.arguments, 1, many.folder.parent))
        left[turn] -= time.monotonic() - begun
    many.calibrate()


def _rows(key: str, options: argparse.Namespace, cluster: Cluster, scratch: Path) -> list[Row]:
    job = JOBS[key]
    rows: dict[int, Row] = {}
    for _ in range(options.runs):
        bases: dict[int, list[Recording]] = {}
        for nodes in job.nodes:
            count = job.measures or nodes
            many = Recording(command(key, count, scratch, options.digits), nodes, scratch,
                             SAMPLE * job.on_one_node)
            seconds = many.work(cluster) * nodes
            if job.on_one_node:
                one = bases.setdefault(count, [])
                _measure(many, one, options.seconds)
                _require_same(one[0].result, many.result, f"{job.name} on {nodes} nodes")
                seconds = float(trace.undisturbed([each.work(cluster) for each in one]))
            times = many.replay(cluster)
            if nodes not in rows:
                simgrid = (many.replay(cluster, on_simgrid=True).solve / times.solve
                           if nodes <= MOST_FOR_SIMGRID else None)
                rows[nodes] = Row(job.name, nodes, [], many.shares(cluster, times.solve),
                                  many.balance(), simgrid)
            rows[nodes].runs.append(Run(times, seconds))
            print(f"{job.name}, {nodes} nodes: {times.solve:.4g} s against {seconds:.4g} s",
                  flush=True)
    return list(rows.values())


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
    parser.add_argument("--seconds", type=float, default=30,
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
        rows = [row for key in options.only if key in JOBS
                for row in _rows(key, options, cluster, scratch)]
        report = _report(rows, cluster) if rows else ""
        if "real" in options.only:
            report += real_ranks.report(scratch)
    if rows:
        _draw(rows)
    (FOLDER / "report.md").write_text(report)
    print(f"{report}\nwrote report.md{' and scaling.png' * bool(rows)} in {FOLDER}")


if __name__ == "__main__":
    main()
