"""wbary against the machine, and at scale. Each function returns Markdown."""
from __future__ import annotations

import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import Sequence

import numpy as np

from .program import BINARY, FASHION, ROOT, Result, read, solve, table
from .workloads import Workloads


def against_the_machine(workloads: Workloads, repeats: int) -> str:
    report = subprocess.run(
        [ROOT / "build/tools/kernel_benchmark", "--benchmark_format=json",
         "--benchmark_filter=whole_round", f"--benchmark_repetitions={repeats + 1}",
         "--benchmark_enable_random_interleaving=true"], capture_output=True, check=True)
    costs = {tuple(int(part) for part in entry["name"].split("/") if part.isdigit()):
             entry["ns/cell"] for entry in json.loads(report.stdout)["benchmarks"]
             if entry.get("aggregate_name") == "median"}
    sizes = sorted({size for size, _ in costs})
    rounds = table(["Nanoseconds a cell", *(f"{size}²" for size in sizes)], [
        [name, *(f"{costs[size, millionths]:.0f}" for size in sizes)]
        for name, millionths in (("reg 2e-3", 2000), ("reg 2e-4", 200), ("No flags", 0))])

    args = ["barycenter", workloads.generate("volumes", 8, 64), "--reg", 2e-3, "--threads", 1]
    runs = [[solve(args, workloads.scratch / "ranks.h5", ranks) for ranks in (1, 2)]
            for _ in range(2 * repeats + 1)]
    expected = runs[0][0]["barycenter"]
    if not all(np.array_equal(r["barycenter"], expected) for pair in runs for r in pair):
        raise RuntimeError("the ranks changed the answer")
    one, two = (statistics.median(r["solve_seconds"] for r in column) for column in zip(*runs))
    waiting = statistics.median(pair[1]["waiting_seconds"] for pair in runs)
    return (f"{rounds}\nTwo single-threaded ranks solve eight 64³ volumes {one / two:.2f} times as "
            f"fast as one: {two:.2f} s, of which {waiting:.2f} s in MPI, against {one:.2f} s.\n")


def measured(workloads: Workloads, args: Sequence[object], ranks: int = 0,
             binary: Path = BINARY) -> Result:
    """A result, with the largest rank's peak memory in bytes under "memory"."""
    output, usage = workloads.scratch / "scale.h5", workloads.scratch / "usage"
    usage.write_text("")
    launcher = ["mpirun", "-n", ranks] if ranks else []
    line = [*launcher, "/usr/bin/time", "-q", "-a", "-o", usage, "-f", "%M", binary, *args,
            "--quiet", "-o", output]
    began = time.perf_counter()
    subprocess.run(list(map(str, line)), check=True, stdin=subprocess.DEVNULL)
    wall, memory = time.perf_counter() - began, max(map(float, usage.read_text().split()))
    return read(output) | {"memory": 1024 * memory, "wall": wall}


def a_round(result: Result) -> float:
    """With its scalars and its share of the checks."""
    return (result["history/seconds"][-1] - result["history/seconds"][0]) / result["rounds"]


def at_scale(workloads: Workloads) -> str:
    jobs: dict[str, list[object]] = {
        "600 Fashion-MNIST images": [FASHION, "--select", ":600", "--reg", 2e-3],
        "6,000 Fashion-MNIST images": [FASHION, "--select", ":6000", "--reg", 2e-3],
        "60,000 Fashion-MNIST images": [FASHION, "--reg", 2e-3],
        "Four 1024² shapes": [workloads.generate("shapes", 4, 1024)],
        "Four 128³ volumes": [workloads.generate("volumes", 4, 128)]}
    results = {name: measured(workloads, ["barycenter", *args]) for name, args in jobs.items()}
    sizes = table(
        ["Job", "reg", "Rounds", "Whole process", "A round", "Peak memory", "Vectors an agent"],
        [[name, f"{r['reg']:.2g}", r["rounds"], f"{r['wall']:.1f} s", f"{1e3 * a_round(r):.1f} ms",
          f"{r['memory'] / 1e6:,.0f} MB",
          f"{r['memory'] / r['barycenter'].nbytes / len(r['weights']):.1f}"]
         for name, r in results.items()])
    counts = (1, 2, 4, 8)
    args = ["barycenter", FASHION, "--select", ":20000", "--reg", 2e-3, "--tol", .5, "--start",
            "cold"]
    memory = table(["Ranks, for 20,000 images", *map(str, counts)], [[
        "Largest rank's peak memory",
        *(f"{measured(workloads, args, ranks)['memory'] / 1e6:,.0f} MB" for ranks in counts)]])
    counts = (4, 8, 16, 32)
    shared = [measured(workloads, ["barycenter", *jobs["Four 128³ volumes"]], ranks)
              for ranks in counts]
    split = table(["Ranks, for four 128³ volumes", *map(str, counts)], [[
        "Largest rank's peak memory", *(f"{r['memory'] / 1e6:,.0f} MB" for r in shared)]])
    return "\n".join([sizes, memory, split])
