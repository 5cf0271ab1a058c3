"""Runs the program on SimGrid's model of a cluster, and compares that with one node.

One real core plays every node in turn. SimGrid times each stretch of work between two calls of MPI,
and works out how long the messages take.
"""
from __future__ import annotations

import argparse
import gzip
import os
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .program import BUILD, FASHION, Array, Result, read, run, table

# Each node has a full-duplex link to one switch that never blocks.
PLATFORM = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-{last}" speed="1Gf" bw="{gigabits}Gbps"
           lat="2us" sharing_policy="SPLITDUPLEX"/>
</platform>
"""
# A node is as fast as this machine's core. SimGrid's own collectives are linear in the ranks, so it
# is told to choose them as Open MPI does.
SETTINGS = ("smpi/host-speed:1Gf", "smpi/coll-selector:ompi", "smpi/wtime:0")


class Job(NamedTuple):
    name: str
    flags: str
    measures: int  # Or 0 for one a node.
    nodes: tuple[int, ...]


JOBS = {"volumes": Job("One 64³ volume a node", "", 0, (8, 32, 128)),
        "large": Job("Four 128³ volumes", "", 4, (4, 32)),
        "images": Job("4,096 images", "--reg 2e-3", 4096, (16, 64)),
        "all-images": Job("60,000 images", "--reg 2e-3", 60000, (256,))}


def measures(key: str, count: int, folder: Path) -> Array:
    if "images" in key:
        with gzip.open(FASHION) as file:
            return np.frombuffer(file.read()[16:], np.uint8).reshape(-1, 28, 28)[:count]
    path = folder / "solids.npy"
    run(["generate", "volumes", "--count", count if key == "large" else 1,
         "--size", 128 if key == "large" else 64, "-o", path, "--overwrite"])
    solids, random = np.load(path).astype(np.float32), np.random.RandomState(0)
    if key == "large":
        return solids
    # One solid, turned and shifted, so that all are equally much work.
    return np.array([np.roll(solids[0].transpose(random.permutation(3)), random.randint(-6, 7, 3),
                             (0, 1, 2)) for _ in range(count)])


def simulate(flags: str, nodes: int, gigabits: float, folder: Path) -> Result:
    (folder / "hosts").write_text("".join(f"node{k}\n" for k in range(nodes)))
    (folder / "cluster.xml").write_text(PLATFORM.format(last=nodes - 1, gigabits=gigabits))
    line = ["smpirun", "-np", nodes, "-platform", "cluster.xml", "-hostfile", "hosts",
            *(f"--cfg={each}" for each in SETTINGS), BUILD / "wbary_on_simgrid",
            "barycenter", "in.npy", *flags.split(), "--threads", 1, "-o", "out.h5"]
    # The program starts MPI only if a launcher's variables say that it has company.
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, cwd=folder,
                          env=os.environ | {"PMI_RANK": "0", "PMI_SIZE": "0"})
    if done.returncode != 0:
        raise SystemExit(done.stdout[-2000:] + done.stderr[-2000:])
    return read(folder / "out.h5")


def compare(key: str, nodes: int, options: argparse.Namespace, folder: Path) -> list[object]:
    job = JOBS[key]
    np.save(folder / "in.npy", measures(key, job.measures or nodes, folder))
    runs = [[simulate(job.flags, count, options.gigabits, folder) for count in (1, nodes)]
            for _ in range(options.runs)]
    one, many = runs[0]
    if many["ranks"] != nodes or np.abs(one["barycenter"] - many["barycenter"]).sum() > 1e-5:
        raise SystemExit(f"{job.name}: the result on {nodes} nodes is not that of one")
    alone, together = (statistics.median(pair[side]["solve_seconds"] for pair in runs)
                       for side in (0, 1))
    waiting = statistics.median(pair[1]["waiting_seconds"] for pair in runs)
    return [job.name, nodes, f"{alone:.3g} s", f"{together:.3g} s",
            f"{alone / nodes / together:.0%}", f"{waiting / together:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/simulate", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--nodes", nargs="+", type=int, help="instead of each job's own")
    parser.add_argument("--gigabits", type=float, default=10, help="of each link, in a second")
    parser.add_argument("--runs", type=int, default=3, help="whose median counts")
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for key in options.only:
            for nodes in options.nodes or JOBS[key].nodes:
                rows.append(compare(key, nodes, options, Path(folder)))
                print(*rows[-1], sep=", ", flush=True)
    print(table(["Simulated", "Nodes", "One node", "All nodes", "Efficiency", "Waiting"], rows))


if __name__ == "__main__":
    main()
