"""A simulation: the real solver on SimGrid's model of a 10 Gb/s cluster, one core a node."""
from __future__ import annotations

import argparse
import gzip
import json
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.figure
import numpy as np

from .program import FASHION, ROOT, Array, Result, run, table

FOLDER = ROOT / "build" / "simulation"
# Each node has a full-duplex link to one switch that never blocks.
PLATFORM = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-{last}" speed="1Gf" bw="10Gbps"
           lat="{latency}us" sharing_policy="SPLITDUPLEX"/>
</platform>
"""
# With the host as fast as a node, computing counts at its real duration. SimGrid's own collectives
# are linear in the ranks, so it is told to use logarithmic ones, as real libraries do.
SETTINGS = ("smpi/host-speed:1Gf", "smpi/privatization:no", "smpi/allreduce:rab_rdb",
            "smpi/bcast:binomial_tree", "smpi/barrier:ompi_recursivedoubling")


class Job(NamedTuple):
    name: str
    reg: float
    nodes: tuple[int, ...]
    clusters: int = 0


JOBS = {"images": Job("4,096 images", 2e-3, (1, 4, 16, 64)),
        "volumes": Job("Four 128³ volumes", 0, (1, 4, 16, 32)),
        "all-images": Job("60,000 images", 2e-3, (1, 256, 1024)),
        "kmeans": Job("k-means of 10,000 images", 1 / 27**2, (1, 16, 64), 10)}


def measures(key: str, scratch: Path) -> Array:
    if key == "volumes":
        run(["generate", "volumes", "--count", 4, "--size", 128, "-o", scratch / "volumes.npy"])
        return np.load(scratch / "volumes.npy")
    with gzip.open(FASHION) as file:
        images = np.frombuffer(file.read()[16:], np.uint8).reshape(-1, 28, 28)
    return images[:{"images": 4096, "kmeans": 10000}.get(key)]


def simulate(arguments: list[object], nodes: int, latency: float, scratch: Path) -> Result:
    (scratch / "cluster.xml").write_text(PLATFORM.format(last=nodes - 1, latency=latency))
    (scratch / "hosts").write_text("".join(f"node{k}\n" for k in range(nodes)))
    line = ["smpirun", "-np", nodes, "-platform", "cluster.xml", "-hostfile", "hosts",
            *(f"--cfg={setting}" for setting in SETTINGS), FOLDER / "solve", *arguments]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, cwd=scratch)
    if done.returncode != 0:
        raise RuntimeError(done.stdout + done.stderr)
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/simulate", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(JOBS), default=list(JOBS))
    parser.add_argument("--latency", type=float, default=2, help="of a link, in microseconds")
    options = parser.parse_args()
    figure = matplotlib.figure.Figure(figsize=(6.5, 4.5), layout="constrained")
    axes, rows = figure.subplots(), []
    for key in options.only:
        job = JOBS[key]
        results: list[Result] = []
        with tempfile.TemporaryDirectory() as folder:
            stack = measures(key, Path(folder))
            stack.astype(np.float32).tofile(Path(folder) / "in")
            for nodes in job.nodes:
                result = simulate(["in", job.reg, job.clusters, *stack.shape], nodes,
                                  options.latency, Path(folder))
                results.append(result)
                one = results[0]
                if result["status"] != "converged" or abs(result["cost"] / one["cost"] - 1) > 1e-4:
                    raise RuntimeError(f"{job.name} on {nodes} nodes gave {result}")
                rows.append([job.name, f"{nodes:,}", result["rounds"], f"{result['seconds']:.3g} s",
                             f"{result['computing']:.3g} s" if result["computing"] else "",
                             f"{one['seconds'] / result['seconds'] / nodes:.0%}"])
                print(*rows[-1], sep=", ", flush=True)
        axes.loglog(job.nodes, [results[0]["seconds"] / r["seconds"] for r in results], "o-",
                    label=job.name)
    axes.axline((1, 1), (2, 2), color="grey", linewidth=.8, label="linear")
    axes.set(xlabel="nodes", ylabel="speed-up of the solve",
             title="Simulated with SimGrid: 10 Gb/s, one core a node")
    axes.legend()
    figure.savefig(FOLDER / "scaling.png", dpi=90)
    (FOLDER / "report.md").write_text(table(
        ["Simulated", "Nodes", "Rounds", "Solve", "Gradients and updates", "Efficiency"], rows))
    print(f"wrote report.md and scaling.png in {FOLDER}")


if __name__ == "__main__":
    main()
