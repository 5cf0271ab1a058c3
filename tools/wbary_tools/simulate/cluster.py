"""Records a job under SimGrid, and replays it on a model of a network."""
from __future__ import annotations

import os
import re
import subprocess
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
SETTINGS = ("smpi/simulate-computation:no", "smpi/privatization:no", "smpi/allreduce:rab_rdb",
            "smpi/bcast:binomial_tree", "smpi/barrier:ompi_recursivedoubling", "smpi/wtime:0")
PLAIN = ("smpi/lat-factor:0:1", "smpi/bw-factor:0:1", "network/crosstraffic:0")
# As the program sets its own heap up: on huge pages, which it keeps.
HEAP = ("glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=33554432:"
        "glibc.malloc.trim_threshold=17179869184")
UNLIMITED = 1e7


class Cluster(NamedTuple):
    pace: float  # The seconds that a node takes for the recorder's fixed piece of work.
    gigabits: float = 10
    microseconds: float = 2
    file_gigabytes: float = 1  # What each node reads or writes in a second.
    # SimGrid multiplies latency and bandwidth by factors that it has measured on real clusters.
    plain: bool = False


class Times(NamedTuple):
    reading: float
    solve: float
    writing: float


def _smpirun(arguments: Sequence[object], nodes: int, cluster: Cluster, scratch: Path) -> str:
    (scratch / "hosts").write_text("".join(f"node{k}\n" for k in range(nodes)))
    (scratch / "cluster.xml").write_text(PLATFORM.format(last=nodes - 1, **cluster._asdict()))
    line = ["smpirun", "-np", nodes, "-platform", "cluster.xml", "-hostfile", "hosts",
            *(f"--cfg={setting}" for setting in (*SETTINGS, *PLAIN * cluster.plain)), *arguments]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, cwd=scratch,
                          env=os.environ | {"GLIBC_TUNABLES": HEAP})
    # SimGrid exits with 0 after a deadlock, or when it is killed.
    if done.returncode != 0 or not re.search(r"^(wrote |[0-9])", done.stdout, re.M):
        raise RuntimeError(done.stdout[-2000:] + done.stderr[-2000:])
    return done.stdout


class Recording:
    """A command of the program, run once on so many nodes."""

    def __init__(self, arguments: Sequence[object], nodes: int, scratch: Path) -> None:
        self.nodes, self.scratch = nodes, scratch
        (scratch / "recorded").unlink(missing_ok=True)
        _smpirun([FOLDER / "record", "recorded", *arguments, "--threads", 1, "-o", "out.h5"], nodes,
                 Cluster(0, UNLIMITED, 0), scratch)
        self.result: Result = read(scratch / "out.h5")
        self.events: Array = trace.read(scratch / "recorded")
        self.paces = trace.without_pauses(self.events)

    def charged(self, cluster: Cluster) -> Array:
        return self.paces * cluster.pace + self.events["file_bytes"] / cluster.file_gigabytes / 1e9

    def work(self, cluster: Cluster) -> float:
        """In the solve, on a mean node."""
        return float(self.charged(cluster)[trace.in_solve(self.events)].sum() / self.nodes)

    def replay(self, cluster: Cluster) -> Times:
        events = self.events.copy()
        events["work"] = self.charged(cluster)
        events.tofile(self.scratch / "charged")
        printed = _smpirun([FOLDER / "replay", "charged"], self.nodes, cluster, self.scratch)
        began, ended, exited = map(float, printed.split())
        return Times(began, ended - began, exited - ended) if ended else Times(0, exited, 0)

    def shares(self, cluster: Cluster, solve: float) -> list[float]:
        """Of the solve's time: work, waiting for slower ranks, bandwidth and latency. Bandwidth is
        what unlimited links save, and latency what instant ones then save."""
        wide = self.replay(cluster._replace(gigabits=UNLIMITED)).solve
        ideal = self.replay(cluster._replace(gigabits=UNLIMITED, microseconds=0)).solve
        work = self.work(cluster)
        return [each / solve for each in (work, ideal - work, solve - wide, wide - ideal)]


def quickest_pace(arguments: Sequence[object], scratch: Path) -> float:
    """Of this machine, over a few runs of a short job."""
    return float(np.percentile(np.concatenate(
        [Recording(arguments, 8, scratch).events["pace"] for _ in range(5)]), 10))
