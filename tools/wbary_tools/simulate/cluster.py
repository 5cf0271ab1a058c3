"""Records a job, and replays it on a model of a network."""
from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple, Sequence

import numpy as np

from ..program import ROOT, Array, Result, read
from . import trace

FOLDER = ROOT / "build" / "simulation"
# Each node has a full-duplex link to one switch that never blocks.
PLATFORM = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-{last}" speed="1Gf" bw="{gigabits}Gbps"
           lat="{microseconds}us" sharing_policy="SPLITDUPLEX"/>
</platform>
"""
# SimGrid's own collectives are linear in the ranks, so it is told to use logarithmic ones, as real
# libraries do. No real time is charged but what a trace states.
SETTINGS = ("smpi/simulate-computation:no", "smpi/privatization:no", "smpi/allreduce:mpich",
            "smpi/bcast:binomial_tree", "smpi/barrier:ompi_recursivedoubling", "smpi/wtime:0")
PLAIN = ("smpi/lat-factor:0:1", "smpi/bw-factor:0:1", "network/crosstraffic:0")
# As the program sets its own heap up: on huge pages, which it keeps.
HEAP = ("glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=33554432:"
        "glibc.malloc.trim_threshold=17179869184")
UNLIMITED = 1e7
POSTING_SECONDS = 3e-7  # Of the processor, for each send and each receive.


class Cluster(NamedTuple):
    pace: float  # The seconds that a node takes for the recorder's fixed piece of work.
    gigabits: float = 10
    microseconds: float = 2
    file_gigabytes: float = 1  # What each node reads or writes in a second.
    # Otherwise latency and bandwidth are multiplied by SimGrid's factors for real clusters.
    plain: bool = False


class Times(NamedTuple):
    reading: float
    solve: float
    writing: float


def _run(line: Sequence[object], folder: Path, **environment: str) -> str:
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, cwd=folder,
                          env=os.environ | {"GLIBC_TUNABLES": HEAP} | environment)
    if done.returncode != 0:
        raise RuntimeError(done.stdout[-2000:] + done.stderr[-2000:])
    return done.stdout


def _simgrid(nodes: int, cluster: Cluster, folder: Path) -> list[object]:
    """Describes the cluster in the folder, and returns the command that replays on it."""
    (folder / "hosts").write_text("".join(f"node{k}\n" for k in range(nodes)))
    (folder / "cluster.xml").write_text(PLATFORM.format(last=nodes - 1, **cluster._asdict()))
    return ["smpirun", "-np", nodes, "-platform", "cluster.xml", "-hostfile", "hosts",
            *(f"--cfg={each}" for each in (*SETTINGS, *PLAIN * cluster.plain)),
            FOLDER / "replay_on_simgrid", "charged"]


class Recording:
    """A command of the program, run once on so many nodes. A sample of them can run again alone."""

    def __init__(self, arguments: Sequence[object], nodes: int, scratch: Path,
                 sample: int = 0) -> None:
        self.arguments, self.nodes = arguments, nodes
        self._folder = tempfile.TemporaryDirectory(dir=scratch)
        self.folder = Path(self._folder.name)
        self.alone: dict[int, list[Array]] = {
            int(rank): [] for rank in np.linspace(0, nodes - 1, min(sample, nodes)).round()}
        for rank in self.alone:
            (self.folder / f"tape.{rank}").touch()
        self.events = self._record(nodes)
        self.result: Result = read(self.folder / "out.h5")
        self.stretches = trace.stretches_of(self.events)
        self._recorded = self.paces = trace.without_pauses(self.stretches)  # Of each stretch.

    def _record(self, nodes: int, **environment: str) -> Array:
        path = self.folder / "recorded"
        _run([FOLDER / "record", path, nodes, *self.arguments, "--threads", 1, "-o", "out.h5"],
             self.folder, **environment)
        events = trace.read(path)
        path.unlink()
        return events

    def run_alone(self) -> None:
        """Times each rank of the sample once more, with its messages played back to it."""
        for rank, runs in self.alone.items():
            events = self._record(1, WBARY_TAPE=f"tape.{rank}")
            recorded = self.events["bytes"][self.events["rank"] == rank]
            if not np.array_equal(events["bytes"], recorded):
                raise RuntimeError(f"rank {rank} did not repeat its recorded run")
            runs.append(trace.stretches_of(events))

    def calibrate(self, turns: slice = slice(None)) -> None:
        """By those turns of `run_alone`, which cannot be called again."""
        for rank in self.alone:
            (self.folder / f"tape.{rank}").unlink(missing_ok=True)
        if self.alone:
            alone = {rank: trace.undisturbed(runs[turns]) for rank, runs in self.alone.items()}
            self.paces = trace.calibrated(self.stretches, self._recorded, alone)

    def charged(self, cluster: Cluster) -> Array:
        """The seconds before each event."""
        return (trace.spread(self.events, self.paces) * cluster.pace
                + trace.is_posting(self.events) * POSTING_SECONDS
                + self.events["file_bytes"] / cluster.file_gigabytes / 1e9)

    def work(self, cluster: Cluster) -> float:
        """In the solve, on a mean node."""
        return float(self.charged(cluster)[trace.in_solve(self.events)].sum() / self.nodes)

    def balance(self) -> float:
        """The mean node's work in the solve, as a share of the busiest one's."""
        inside = trace.in_solve(self.stretches)
        work = np.bincount(self.stretches["rank"][inside], self.paces[inside])
        return float(work.mean() / work.max())

    def replay(self, cluster: Cluster, on_simgrid: bool = False) -> Times:
        events = self.events.copy()
        events["work"] = self.charged(cluster)
        events.tofile(self.folder / "charged")
        line = _simgrid(self.nodes, cluster, self.folder) if on_simgrid else [
            FOLDER / "replay", "charged", cluster.gigabits, cluster.microseconds,
            int(cluster.plain)]
        began, ended, exited = map(float, _run(line, self.folder).split())
        return Times(began, ended - began, exited - ended) if ended else Times(0, exited, 0)

    def shares(self, cluster: Cluster, solve: float) -> list[float]:
        """Of the solve's time: work, waiting for slower ranks, bandwidth and latency. Bandwidth is
        what unlimited links save, and latency what instant ones then save."""
        wide = self.replay(cluster._replace(gigabits=UNLIMITED)).solve
        ideal = self.replay(cluster._replace(gigabits=UNLIMITED, microseconds=0)).solve
        work = self.work(cluster)
        return [each / solve for each in (work, ideal - work, solve - wide, wide - ideal)]


def seconds_on_one_node(runs: Sequence[Recording], cluster: Cluster) -> float:
    """Of the solve."""
    paces = trace.undisturbed([run.stretches for run in runs])
    return float(paces[trace.in_solve(runs[0].stretches)].sum()) * cluster.pace


def quickest_pace(arguments: Sequence[object], scratch: Path) -> float:
    """Of this machine, over a few runs of a short job."""
    return float(np.percentile(np.concatenate(
        [Recording(arguments, 8, scratch).events["pace"] for _ in range(5)]), 10))
