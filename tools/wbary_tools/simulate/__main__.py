"""A simulation: the real jobs on SimGrid's model of a 10 Gb/s cluster, with one core a node."""
from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.figure
import numpy as np

from ..program import Result, table
from . import real_ranks
from .cluster import FOLDER, Cluster, Recording, Times, quickest_pace
from .jobs import JOBS, command


class Row(NamedTuple):
    name: str
    nodes: int
    times: Times
    shares: list[float]
    solves: list[float]  # One for each run.
    on_one_node: list[float]


def _require_same(one: Result, many: Result, what: str) -> None:
    """To the bit, unless agents were split."""
    is_split = np.max(many.get("agents/ranks", 1)) > 1
    for key in {"barycenter", "labels", "cost"} & set(one):
        if not np.allclose(one[key], many[key], 1e-4 * is_split, 1e-9 * is_split):
            raise RuntimeError(f"{what}: its {key} differs from that of one node")


def _rows(key: str, options: argparse.Namespace, cluster: Cluster, scratch: Path) -> list[Row]:
    job, rows = JOBS[key], []
    bases: dict[tuple[int, int], tuple[Result, float]] = {}
    for nodes in job.nodes:
        count = job.measures or nodes
        arguments = command(key, count, scratch, options.digits)
        for turn in range(options.runs):
            if job.on_one_node and (count, turn) not in bases:
                one = Recording(arguments, 1, scratch)
                bases[count, turn] = one.result, one.work(cluster)
            many = Recording(arguments, nodes, scratch)
            result, seconds = bases.get((count, turn), (many.result, many.work(cluster) * nodes))
            _require_same(result, many.result, f"{job.name} on {nodes} nodes")
            times = many.replay(cluster)
            if turn == 0:
                rows.append(Row(job.name, nodes, times,
                                many.shares(cluster, times.solve), [], []))
            rows[-1].solves.append(times.solve)
            rows[-1].on_one_node.append(seconds)
            print(f"{job.name}, {nodes} nodes: {times.solve:.4g} s against {seconds:.4g} s",
                  flush=True)
    return rows


def _report(rows: list[Row], cluster: Cluster) -> str:
    solves = table(
        ["Simulated", "Nodes", "One node", "Solve", "Efficiency", "Work", "Waiting", "Bandwidth",
         "Latency"],
        [[row.name, f"{row.nodes:,}", f"{min(row.on_one_node):.3g} s",
          ", ".join(f"{each:.3g}" for each in row.solves) + " s",
          f"{min(row.on_one_node) / row.nodes / np.mean(row.solves):.0%}",
          *(f"{share:.0%}" for share in row.shares)] for row in rows])
    jobs = table(["Simulated", "Nodes", "From start to exit", "Reading", "Writing"],
                 [[row.name, f"{row.nodes:,}", f"{sum(row.times):.3g} s",
                   *(f"{part / sum(row.times):.0%}" for part in row.times[::2])] for row in rows])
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
